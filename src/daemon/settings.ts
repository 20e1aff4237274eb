// What an operator can set. A config file has these keys.
import { CHAIN_FIELDS, type ChainSettings } from "../chains/settings.js";
import { readRange } from "../net/address-guard.js";
import { LIMIT_FIELDS, type GivenLimits } from "../sources/oracle/limits.js";
import { DEFAULT_DATABASE } from "../store/store.js";
import { mismatch } from "../values/json.js";
import {
  between,
  label,
  listOf,
  oneOf,
  optional,
  readString,
  readUrl,
  record,
  refuse,
  type Readers,
} from "../values/shape.js";

const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;

export interface Settings {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly chains: readonly ChainSettings[];
  /** How many requests each key may make in a minute. */
  readonly rateLimit: number;
  /** The largest body of a request, in bytes. */
  readonly bodyLimit: number;
  /** How many seconds an entry waits in the review queue. */
  readonly approvalLifetime: number;
  /** How many entries one wallet, or one caller of a client, may have in the review queue. */
  readonly maxPendingApprovals: number;
  /** How many seconds pass between two checkpoints of a log that is growing. */
  readonly checkpointInterval: number;
  /** Address ranges that webhooks may reach although they are not public. */
  readonly webhookRanges: readonly string[];
  readonly oracle: GivenLimits;
  /** The gateway from which an oracle is fetched by its CID. */
  readonly ipfsGateway?: string | undefined;
  /** The web origins whose pages may call the API. */
  readonly corsOrigins: readonly string[];
  readonly logLevel: (typeof LOG_LEVELS)[number];
}

export const DEFAULT_SETTINGS: Settings = {
  host: "127.0.0.1",
  port: 3200,
  database: DEFAULT_DATABASE,
  chains: [],
  rateLimit: 60_000,
  bodyLimit: 1024 * 1024,
  approvalLifetime: 24 * 3600,
  maxPendingApprovals: 100,
  checkpointInterval: 60,
  webhookRanges: [],
  oracle: {},
  corsOrigins: [],
  logLevel: "info",
};

function readOrigin(value: unknown, name: string): string {
  const text = readString(value, name);
  return URL.canParse(text) && new URL(text).origin === text
    ? text
    : refuse(name, mismatch("an origin, such as https://app.example.com", value));
}

/** The usual error would repeat a URL that stands in the wrong place, and the key in it. */
function readChains(value: unknown, name: string): ChainSettings[] {
  if ([value].flat(2).some((each: unknown): boolean => typeof each === "string"))
    refuse(name, 'expected a list of objects, such as [{"rpcUrl": "https://…"}]');
  return listOf(record(CHAIN_FIELDS))(value, name);
}

export const SETTING_FIELDS: Readers<{ [Key in keyof Settings]: Settings[Key] | undefined }> = {
  host: optional(label(255)),
  port: optional(between(0, 65_535)),
  database: optional(readString),
  chains: optional(readChains),
  rateLimit: optional(between(1, 1e9)),
  bodyLimit: optional(between(1024, 64 * 1024 * 1024)),
  approvalLifetime: optional(between(1, 365 * 86_400)),
  maxPendingApprovals: optional(between(1, 100_000)),
  checkpointInterval: optional(between(1, 86_400)),
  webhookRanges: optional(listOf(readRange)),
  oracle: optional(record(LIMIT_FIELDS)),
  ipfsGateway: optional(readUrl),
  corsOrigins: optional(listOf(readOrigin)),
  logLevel: optional(oneOf(...LOG_LEVELS)),
};

export const readSettings = record(SETTING_FIELDS);
