import {
  NODE_STATES,
  PERIODS,
  type Asset,
  type ChainHealth,
  type DenialCount,
  type NodeHealth,
  type Overview,
  type Period,
  type Tally,
} from "../../api/types.js";
import { readTime } from "../../attestation/statement.js";
import type { BlockRange } from "../../chains/blocks.js";
import { chainFor } from "../../chains/chain.js";
import { decimal } from "../../http/replies.js";
import { ADMINS, named, readOnChain, route, USERS, type Context, type OnChain } from "../../http/route.js";
import type { Pipeline } from "../../pipeline/pipeline.js";
import type { Address } from "../../values/address.js";
import {
  listOf,
  nullable,
  oneOf,
  optional,
  readAddress,
  readString,
  record,
  smallUnsigned,
} from "../../values/shape.js";
import { assetOf } from "./assets.js";
import { overviewOf } from "./overview.js";

type Services = Pick<Pipeline, "store" | "chains">;

interface Query {
  readonly period?: Period | undefined;
}

const count = smallUnsigned(52);

export const OVERVIEW_ROUTES = [
  route({
    method: "GET",
    path: "/v1/overview",
    name: "getOverview",
    summary: "Decisions over the last hour, day, week or month, the commonest denials, and the health of each chain",
    roles: ADMINS,
    query: record<Query>({ period: optional(oneOf(...PERIODS)) }),
    result: named<Overview>("Overview", {
      step: count,
      tallies: listOf(record<Tally>({ time: readTime, pass: count, review: count, fail: count })),
      denials: listOf(record<DenialCount>({ subject: readString, reason: readString, count })),
      pending: count,
      chains: listOf(
        record<ChainHealth>({
          chainId: decimal,
          head: nullable(count),
          headTime: nullable(readTime),
          followed: nullable(count),
          nodes: listOf(
            record<NodeHealth>({ state: oneOf(...NODE_STATES), head: nullable(count), problem: nullable(readString) }),
          ),
          unseen: nullable(record<BlockRange>({ fromBlock: count, toBlock: count })),
        }),
      ),
    }),
    handle: ({ services, tenantId, query }: Context<Services, unknown, Query>): Promise<Overview> =>
      overviewOf(services, tenantId, query.period ?? "day"),
  }),
  route({
    method: "GET",
    path: "/v1/assets/{address}",
    name: "getAsset",
    summary: "A token's symbol and decimals, as it gives them. The zero address is the chain's own coin",
    roles: USERS,
    params: record({ address: readAddress }),
    query: readOnChain,
    result: named<Asset>("Asset", { symbol: nullable(readString), decimals: nullable(count) }),
    handle: ({ services, params, query }: Context<Services, { address: Address }, OnChain>): Promise<Asset> =>
      assetOf(chainFor(services.chains, query.chainId, "chainId"), params.address),
  }),
];
