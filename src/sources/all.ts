import type { Source } from "../template/tree.js";
import { CALL_SOURCE } from "./call/source.js";
import { CLOCK_SOURCE } from "./clock/source.js";
import { EFFECT_SOURCE } from "./effect/source.js";
import { IDENTITY_SOURCE } from "./identity/source.js";
import { LIST_SOURCE } from "./lists/source.js";
import { MOVEMENT_SOURCE } from "./movement/source.js";
import { ORACLE_SOURCE } from "./oracle/source.js";
import type { EvidenceSource, FetchedSource } from "./source.js";
import { USAGE_SOURCE } from "./usage/source.js";
import { WALLET_SOURCE } from "./wallet/source.js";

/**
 * Every source of evidence, by its name in a policy. Those that fetch do so in this order. Lists stay after the others,
 * since their trial run evaluates the policy on all that was fetched before.
 */
export const SOURCES: Readonly<Record<Source["kind"], EvidenceSource>> = {
  call: CALL_SOURCE,
  now: CLOCK_SOURCE,
  movement: MOVEMENT_SOURCE,
  effect: EFFECT_SOURCE,
  oracle: ORACLE_SOURCE,
  identity: IDENTITY_SOURCE,
  list: LIST_SOURCE,
  usage: USAGE_SOURCE,
  wallet: WALLET_SOURCE,
};

export const FETCHED_SOURCES = Object.values(SOURCES).filter(
  (source: EvidenceSource): source is FetchedSource => source.stage === "fetched",
);
