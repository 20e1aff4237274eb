// The routes that take no key.
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { within } from "../async/deadline.js";
import type { Chain } from "../chains/chain.js";
import type { Daemon } from "../daemon/daemon.js";
import type { RouteDescription } from "../http/route.js";
import { ping } from "../store/store.js";
import { openApiDocument } from "./openapi.js";

const DATABASE_SECONDS = 2;
/** A load balancer's check often times out after one second, and a node that has hung must not cause that. */
const CHAIN_SECONDS = 0.5;

export function addProbes(
  app: FastifyInstance,
  { store, chains, metrics }: Daemon,
  routes: readonly RouteDescription[],
): void {
  const document = JSON.stringify(openApiDocument(routes));
  app.get("/openapi.json", (_request: FastifyRequest, reply: FastifyReply): FastifyReply =>
    reply.type("application/json").send(document),
  );
  app.get("/healthz", (): object => ({ status: "ok" }));
  app.get("/metrics", async (_request: FastifyRequest, reply: FastifyReply): Promise<string> => {
    reply.type(metrics.registry.contentType);
    return metrics.registry.metrics();
  });

  // The causes are in the log. They can name the node's host, which is not for everyone to see.
  const check = async (name: string, seconds: number, asking: Promise<unknown>): Promise<[string, boolean]> => [
    name,
    await within(seconds, asking).then(
      (): boolean => true,
      (): boolean => false,
    ),
  ];
  app.get("/readyz", async (_request: FastifyRequest, reply: FastifyReply): Promise<object> => {
    const checks = await Promise.all([
      check("database", DATABASE_SECONDS, ping(store)),
      ...chains.map((chain: Chain): Promise<[string, boolean]> =>
        check(`chain ${chain.chainId}`, CHAIN_SECONDS, chain.look()),
      ),
    ]);
    // Every replica has the same nodes. Taking them all out for one chain would cut off the other chains, and `freeze`.
    const [[, ready]] = checks;
    reply.code(ready ? 200 : 503);
    return { status: ready ? "ok" : "unavailable", checks: Object.fromEntries(checks) };
  });
}
