// Keeps a URL that a tenant chose from reaching the operator's own network.
import { lookup, type LookupAddress, type LookupOptions } from "node:dns";
import type { LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";
import { PolicyEngineError } from "../error.js";
import { mismatch } from "../values/json.js";
import { readString, refuse } from "../values/shape.js";

export const LOOPBACK_RANGES = ["127.0.0.0/8", "::1/128"];
/** For a URL that the operator chose. */
export const ALL_RANGES = ["0.0.0.0/0", "::/0"];

/** All public IPv6 addresses are in here. Outside it are old forms that embed an IPv4 address. */
const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

export class BlockedAddressError extends PolicyEngineError {}

export function readRange(value: unknown, name: string): string {
  const text = readString(value, name);
  return ipaddr.isValidCIDR(text) ? text : refuse(name, mismatch("an address range, such as 10.1.0.0/16", value));
}

/** Why an IP address may not be reached, or undefined if it is public or in one of the `allowed` ranges. */
export function blockedReason(address: string, allowed: readonly string[]): string | undefined {
  const parsed = ipaddr.process(address);
  const within = (range: [ipaddr.IPv4 | ipaddr.IPv6, number]): boolean =>
    range[0].kind() === parsed.kind() && parsed.match(range);
  if (allowed.some((range: string): boolean => within(ipaddr.parseCIDR(range)))) return undefined;
  if (parsed.range() === "unicast" && (parsed.kind() === "ipv4" || within(GLOBAL_IPV6))) return undefined;
  return "it is not a public address, and the operator has not allowed its range";
}

/** Throws if a URL names a blocked address outright. A socket does no lookup for such a host. */
export function checkLiteral({ hostname }: URL, allowed: readonly string[]): void {
  const address = hostname.replace(/^\[|\]$/g, "");
  const reason = ipaddr.isValid(address) ? blockedReason(address, allowed) : undefined;
  if (reason !== undefined) throw new BlockedAddressError(`${hostname} is refused: ${reason}`);
}

/** A `lookup` for a socket. It checks the very addresses that are connected to, so a second DNS answer changes nothing. */
export function guardedLookup(allowed: readonly string[]): LookupFunction {
  return (hostname: string, options: LookupOptions, done: Parameters<LookupFunction>[2]): void => {
    lookup(hostname, { ...options, all: true }, (error: Error | null, found: LookupAddress[]): void => {
      const reason =
        error === null
          ? found.map(({ address }: LookupAddress): string | undefined => blockedReason(address, allowed)).find(Boolean)
          : undefined;
      if (error !== null) done(error, []);
      else if (reason !== undefined) done(new BlockedAddressError(`${hostname} is refused: ${reason}`), []);
      else if (options.all === true) done(null, found);
      else done(null, found[0]?.address ?? "", found[0]?.family);
    });
  };
}
