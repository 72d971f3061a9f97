// Where the views come from: the report's own file, or the dashboard's server.

function reportSource() {
  const { fleet, days, statement, comparison } = JSON.parse(byId("report-data").textContent);
  return {
    statement,
    comparison,
    fleet: async () => fleet,
    async day(resource, day) {
      const found = days.find((each) => each[0] === resource && each[1] === day);
      if (!found) return null;
      const bytes = Uint8Array.from(atob(found[2]), (character) => character.charCodeAt(0));
      return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
    },
    async loadCharts() {
      document.head.append(element("script", {}, byId("chart-library").textContent));
    },
  };
}

function dashboardSource() {
  async function get(path) {
    const reply = await fetch(`api/${path}`, { signal: AbortSignal.timeout(20_000) });
    if (!reply.ok) throw new Error(`the server answered ${reply.status}`);
    return reply.json();
  }
  return {
    state: () => get("state"),
    fleet: () => get("fleet"),
    day: (resource, day) => get(`day?${new URLSearchParams({ resource, day })}`),
    loadCharts: () => new Promise((onload, reject) => {
      const onerror = () => reject(new Error("the chart library did not load"));
      document.head.append(element("script", { src: "plotly.js", onload, onerror }));
    }),
  };
}
