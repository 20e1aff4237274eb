// Stands in for a screening service: node sanctions_screen.provider.mjs [PORT]
import { createServer } from "node:http";

const LISTED = new Set(["0x0000000000000000000000000000000000000bad"]);

const server = createServer((request, response) => {
  const address = /^\/addresses\/(0x[0-9a-f]{40})$/.exec(request.url)?.[1];
  if (request.headers["x-api-key"] !== "example-key") return response.writeHead(401).end();
  if (address === undefined) return response.writeHead(404).end();
  response.end(JSON.stringify({ matches: LISTED.has(address) ? [{ list: "example" }] : [] }));
});
server.listen(process.argv[2] ?? 8601, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
