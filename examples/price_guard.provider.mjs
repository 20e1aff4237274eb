// Stands in for a price feed: node price_guard.provider.mjs [PORT]
import { createServer } from "node:http";

const server = createServer((request, response) => {
  if (request.url !== "/price?symbol=EXM") return response.writeHead(404).end();
  response.end(JSON.stringify({ usd: 2.5, time: Math.floor(Date.now() / 1000) }));
});
server.listen(process.argv[2] ?? 8602, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
