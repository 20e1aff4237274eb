// The operator's list of the hosts that oracles may ask.
import ipaddr from "ipaddr.js";
import { mismatch } from "../values/json.js";
import { readString, refuse } from "../values/shape.js";
import { LOOPBACK_RANGES } from "./address-guard.js";

const ENTRY = /^(\*|(?:\*\.)?[a-z0-9_-]+(?:\.[a-z0-9_-]+)*|\[[0-9a-f:.]+\])(?::(\d{1,5}))?$/;

/** `api.example.com`, `*.example.com` or `*`, with or without a port. */
export function readHost(value: unknown, name: string): string {
  const text = readString(value, name).toLowerCase();
  return ENTRY.test(text)
    ? text
    : refuse(name, mismatch("a host, such as api.example.com, *.example.com or 127.0.0.1:8080", value));
}

/**
 * Undefined if no entry allows the URL. Otherwise, the private ranges that its entry opens: to list an address or
 * `localhost` is to allow it, but a name that resolves to a private address is still refused.
 */
export function allowance(url: URL, hosts: readonly string[]): readonly string[] | undefined {
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  const names = hosts.flatMap((entry: string): string[] => {
    const [, name = "", only = port] = ENTRY.exec(entry) ?? [];
    return only === port ? [name] : [];
  });
  if (!names.includes(url.hostname)) {
    return names.some((name: string): boolean => name.startsWith("*") && url.hostname.endsWith(name.slice(1)))
      ? []
      : undefined;
  }
  const address = url.hostname.replace(/^\[|\]$/g, "");
  if (!ipaddr.isValid(address)) return address === "localhost" ? LOOPBACK_RANGES : [];
  return [`${address}/${address.includes(":") ? 128 : 32}`];
}
