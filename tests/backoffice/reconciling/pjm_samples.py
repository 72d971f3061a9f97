"""Made-up files in PJM's layouts, and the logs that they answer to."""

from tests.support import logs
from tests.support.logs import close, worked_example

# Under `tariff`, 10 June pays 1,440.00 of balancing energy and 180.00 of make-whole. 11 June and 1 July are idle.
JUNE = [worked_example(), close(), logs.meter({1440: 0}, 2880, minutes=60), close(1)]
JULY = [logs.meter({21 * 1440: 0}, 22 * 1440, minutes=60), close(21)]
CLOSE_JUNE = {"type": "period_close", "month": "2025-06"}
# The hour to 11:00 falls from $60 to $54, so 20 MWh earn 120.00 less, and the make-whole rises by as much.
CORRECTION = logs.prices({"10:00": 54}, end="11:00", revision=1)

MONTHLY = """\
Report Name:,Monthly Billing Statement
Customer Account:,Example Generation, LLC
Customer Code:,EXGEN
Customer ID:,12345
Final Billing Statement Issued:,07/08/2025 10:15:00
Billing Period Start Date:,06/01/2025
Billing Period End Date:,06/30/2025
Invoice Number:,2025063012345
Invoice Due Date:,07/11/2025

CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
1205,,Balancing Spot Market Energy,,-1440.00
1301,,PJM Scheduling, System Control and Dispatch Service,,25.50
,,Total Charges,,-1414.50

CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
2375,,Balancing Operating Reserve,,180.00
,,Total Credits,,180.00

,,Monthly Billing Net Total,,-1594.50
,,Previous Weekly Billing Net Total,,-1000.00
,,Total Due,,-594.50
End of Report
"""

JULYS = """\
Billing Period Start Date:,07/01/2025
Billing Period End Date:,07/31/2025

CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
1205,A,Balancing Spot Market Energy, Resettled,06/01/2025,120.00
,,Total Charges,,120.00
CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
2375,A,Balancing Operating Reserve,06/01/2025,100.00
,,Total Credits,,100.00
End of Report
"""

_TITLES = """\
Customer Account:,"Example Generation, LLC",Report Creation Timestamp (EPT):, 06/13/2025 12:39:10 PM
Start Date:,06/10/2025,End Date:,06/11/2025
"""

TO_DATE = f"""\
Month-to-Date Billing Statement
{_TITLES}\
CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,TOTAL,06/10/2025,06/11/2025,06/12/2025
1205,,Balancing Spot Market Energy,,-1440.00,-1440.00,.00,
1301,,PJM Scheduling, System Control and Dispatch Service,,25.50,,,
Total Charges,,,,-1414.50,-1440.00,.00,
CREDITS
2375,,Balancing Operating Reserve,,180.00,170.00,10.00,
Total Credits,,,,180.00,170.00,10.00,
NET TOTAL,,,,-1594.50,,,
End of Report
"""

SUMMARY = f"""\
Generator Credit Summary
{_TITLES}\
4000.01,4000.02,4000.04,4000.63,4000.64,3000.80,2370.01,2375.01,2375.02,2380.01,4000.07
Customer ID,Customer Code,Date,Unit ID,Unit Name,Unit Ownership Share,DA Operating Reserve Credit ($),\
Balancing Operating Reserve Generator Credit ($),Operating Reserve Lost Opportunity Cost Credit ($),\
Black Start Credit ($),Version
12345,EXGEN,06/10/2025,90001,CT,1,.00,170.00,4.00,,20250613
12345,EXGEN,06/11/2025,90001,CT,1,.00,.00,.00,40.00,20250613
End of Report
"""

HOURS = ["01", "02", "02*", *(f"{hour:02}" for hour in range(3, 25))]


def details(rows, day="06/10/2025", unit="CT"):
    """`rows` is {label: {hour ending: amount}}."""
    lines = [
        "Operating Reserve Generator Credit Details",
        'Customer Account:,"Example Generation, LLC"',
        f"Start Date:,{day},End Date:,{day}",
        "4000.01,4000.02,4000.04,4000.63,4000.64,3000.80,4000.65",
        "Customer ID,Customer Code,Date,Unit ID,Unit Name,Unit Ownership Share,Data Label,"
        + "".join(f"EPT HE {hour}," for hour in HOURS)
        + "Total,Version",
    ]
    for label, amounts in rows.items():
        cells = ",".join(f"{amounts[hour]:.2f}" if hour in amounts else "" for hour in HOURS)
        lines.append(f"12345,EXGEN,{day},90001,{unit},1,{label},{cells},{sum(amounts.values()):.2f},20250613")
    return "\n".join([*lines, "End of Report\n"])


# 60 MW at $30 with $240 of no-load, for 10 minutes at $24 and 20 minutes at $60.
WORKED_HOURS = {
    "RT Generation (MWh)": {"10": 10, "11": 20},
    "DA Value ($)": {},
    "RT Energy Offer ($)": {"10": 300, "11": 600},
    "RT No-Load Cost ($)": {"10": 40, "11": 80},
    "Bal Value ($)": {"10": 240, "11": 1200},
}
