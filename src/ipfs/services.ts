// Pinning a file, and getting one back. These URLs are the operator's own, so no address guard applies.
import { PolicyEngineError, UnavailableError } from "../error.js";
import { readUpTo } from "../net/request.js";
import { memberAt, mismatch } from "../values/json.js";
import { describeLimit } from "../values/limits.js";
import { refuse } from "../values/shape.js";
import { abridge, showable } from "../values/text.js";
import { cidOf } from "./cid.js";

const TIMEOUT_MS = 300_000;
const MOST_REPLY_BYTES = 1024 * 1024;
export const PINATA_URL = "https://uploads.pinata.cloud";

export interface Pinner {
  readonly name: string;
  /** Gives the CID that the service made. */
  pin(file: string, bytes: Uint8Array): Promise<unknown>;
}

interface Reply {
  readonly status: number;
  readonly bytes: Uint8Array;
}

/** A user and a password in the URL become a header. No error repeats the URL. */
async function exchange(service: string, base: string, path: string, init: RequestInit, limit: number): Promise<Reply> {
  const url = new URL(base.replace(/\/+$/, "") + path);
  const headers = new Headers(init.headers);
  const login = Buffer.from(`${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`);
  if (url.username !== "") headers.set("authorization", `Basic ${login.toString("base64")}`);
  url.username = url.password = "";
  let status: number, bytes: Uint8Array | undefined;
  try {
    const response = await fetch(url, { ...init, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    ({ status } = response);
    bytes =
      response.body === null ? new Uint8Array() : await readUpTo(response.body as AsyncIterable<Uint8Array>, limit);
  } catch (cause: unknown) {
    const { name, cause: inner } = cause as { name: string; cause?: { code?: string } };
    throw new UnavailableError(`${service} at ${url.host} did not answer: ${inner?.code ?? name}`, { cause });
  }
  if (bytes === undefined) throw new PolicyEngineError(`${service} sent more than ${describeLimit(limit)}`);
  return { status, bytes };
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The first string at one of the paths in the reply's JSON, or else the reply as it is. */
function refusal(service: string, status: number, text: string, ...paths: string[][]): PolicyEngineError {
  const said = paths
    .map((path: string[]): unknown => memberAt(parsed(text), path))
    .find((each: unknown): boolean => typeof each === "string");
  return new PolicyEngineError(
    `${service} answered ${status}: ${showable(abridge((said as string | undefined) ?? (text.trim() || "no CID"), 300))}`,
  );
}

function formOf(file: string, bytes: Uint8Array): FormData {
  const form = new FormData();
  form.set("file", new Blob([new Uint8Array(bytes)]), file);
  return form;
}

export function kubo(url: string): Pinner {
  const path = "/api/v0/add?cid-version=1&hash=sha2-256&raw-leaves=true&chunker=size-262144&pin=true";
  return {
    name: "Kubo",
    async pin(file: string, bytes: Uint8Array): Promise<unknown> {
      const reply = await exchange(
        "Kubo",
        url.replace(/\/api\/v0\/?$/, ""),
        path,
        { method: "POST", body: formOf(file, bytes) },
        MOST_REPLY_BYTES,
      );
      // A line of JSON for each event. An error after the first leaves the status at 200.
      const last = new TextDecoder().decode(reply.bytes).trim().split("\n").at(-1) ?? "";
      const cid = memberAt(parsed(last), ["Hash"]);
      if (reply.status !== 200 || cid === undefined) throw refusal("Kubo", reply.status, last, ["Message"]);
      return cid;
    },
  };
}

export function pinata(url: string, token: string): Pinner {
  if (!/^[!-~]+$/.test(token))
    throw new PolicyEngineError("PINATA_JWT has a space or another character that no token has");
  return {
    name: "Pinata",
    async pin(file: string, bytes: Uint8Array): Promise<unknown> {
      const body = formOf(file, bytes);
      // Its default is the private network.
      body.set("network", "public");
      const reply = await exchange(
        "Pinata",
        url,
        "/v3/files",
        { method: "POST", body, headers: { authorization: `Bearer ${token}` } },
        MOST_REPLY_BYTES,
      );
      const text = new TextDecoder().decode(reply.bytes).replaceAll(token, "…");
      const cid = memberAt(parsed(text), ["data", "cid"]);
      if (reply.status < 300 && cid !== undefined) return cid;
      throw refusal("Pinata", reply.status, text, ["error", "message"], ["error", "details"], ["error"]);
    },
  };
}

/** Throws unless the service keeps the file under its right CID. */
export async function pin(pinner: Pinner, file: string, bytes: Uint8Array, cid: string): Promise<void> {
  const given = await pinner.pin(file, bytes);
  if (given !== cid)
    throw new PolicyEngineError(`${pinner.name} pinned ${file} under another CID: ${mismatch(cid, given)}`);
}

export function readCid(value: unknown, name: string): string {
  return typeof value === "string" && /^b[a-z2-7]{58}$/.test(value)
    ? value
    : refuse(name, mismatch("a CID of version 1, as `publish` writes it", value));
}
readCid.schema = { type: "string", pattern: "^b[a-z2-7]{58}$" };

/** A gateway is not trusted to send the right bytes. */
export async function fetchFile(gateway: string, cid: string, limit: number): Promise<Uint8Array> {
  const { status, bytes } = await exchange(
    "the IPFS gateway",
    gateway.replace(/\/ipfs\/?$/, ""),
    `/ipfs/${cid}`,
    {},
    limit,
  );
  if (status !== 200)
    throw new (status === 429 || status >= 500 ? UnavailableError : PolicyEngineError)(
      `the IPFS gateway answered ${status}`,
    );
  if ((await cidOf(bytes)) !== cid) throw new PolicyEngineError("the IPFS gateway sent a file that has another CID");
  return bytes;
}
