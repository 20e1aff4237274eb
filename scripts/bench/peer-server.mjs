// The daemon's peers: a route that only signs the same typed data with ethers, and one that does nothing.
import { Wallet } from "ethers";
import Fastify from "fastify";

const { domain, types, message } = JSON.parse(process.argv[2]);
const wallet = Wallet.createRandom();
let nonce = 0;

const app = Fastify();
app.post("/sign", async ({ body: { call } }) => ({
  signature: await wallet.signTypedData(domain, types, { ...message, from: call.from, nonce: nonce++ }),
}));
app.post("/empty", async () => ({ signature: "" }));
console.log(JSON.stringify({ url: await app.listen({ host: "127.0.0.1", port: 0 }) }));
