"""Archives and workbooks, built from their parts."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

METER = "Unit Name,Date,Hour Ending,RT MW\nCT,2025-06-10,11,60\n"


def zipped(members, method=ZIP_DEFLATED):
    content = io.BytesIO()
    with ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def xlsx(text=METER, more_rows=""):
    """A workbook of some comma-separated text, followed by rows that are written as XML."""
    book, content = Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(content)
    with ZipFile(content) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", more_rows.encode() + b"</sheetData>")
    return zipped(parts)


def ods(text=METER, more_rows=""):
    cell = '<t:table-cell o:value-type="string"><p>{}</p></t:table-cell>'
    rows = (f"<t:table-row>{''.join(map(cell.format, line.split(',')))}</t:table-row>" for line in text.splitlines())
    space = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<o:document-content xmlns:o="{space}:office:1.0" xmlns:t="{space}:table:1.0" xmlns="{space}:text:1.0">'
        f'<o:body><o:spreadsheet><t:table t:name="Sheet1">{"".join(rows)}{more_rows}</t:table></o:spreadsheet></o:body>'
        "</o:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})
