// Reads a postgres:// URL as libpq does. It can name several hosts, which the URL standard does not allow.
import { PolicyEngineError } from "../error.js";
import { abridge, quote } from "../values/text.js";

export interface PostgresHost {
  /** A name, an address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
}

export interface PostgresUrl {
  readonly hosts: readonly PostgresHost[];
  /** The user, the password, the database as `dbname`, and what follows the `?`. */
  readonly parameters: ReadonlyMap<string, string>;
  /** What messages call it. It has no password. */
  readonly name: string;
}

const PARTS = /^postgres(?:ql)?:\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#@]*))?(?:\?([^#@]*))?(?:#[^@]*)?$/i;
const HOST = /^(?:\[([0-9a-f:.]+)\]|([^:[\]]*))(?::(\d*))?$/i;
const DEFAULT_PORT = 5432;

/** A bare `%` stands for itself, since passwords are often pasted into a URL without being encoded. */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function invalid(): never {
  // An `@` in the wrong place is the end of a password that has a bare `/`, `?` or `#`.
  throw new PolicyEngineError(
    "the database's URL is not valid; check its hosts and ports, and in a password write / ? # and @ as %2F %3F %23 and %40",
  );
}

/** The TLS parameters that are understood. */
const TLS_PARAMETER =
  /^(?:ssl(?:mode|rootcert|cert|key|password|crl|negotiation|sni|compression|_m(?:in|ax)_protocol_version)?)$/;

/** Other programs add parameters of their own to a URL, and those are left alone. One that asks for safety must not be. */
function demandHonoured(name: string, value: string): void {
  const isUnmet = /^(?:ssl|tls)/i.test(name)
    ? !TLS_PARAMETER.test(name)
    : name === "require_auth" || (name === "gssencmode" && value === "require");
  if (isUnmet || name === "service" || name === "passfile")
    throw new PolicyEngineError(
      `the database's URL has ${quote(abridge(name, 30))}, which is misspelt or not supported`,
    );
}

/** The variables stand in for what the URL leaves out. No error repeats the URL. */
export function readPostgresUrl(url: string, variables: NodeJS.ProcessEnv = process.env): PostgresUrl {
  const [, credentials = "", authority = "", path = "", query = ""] = PARTS.exec(url.trim()) ?? invalid();
  const [user = "", ...password] = credentials.split(":");
  const listed = authority.split(",").map((each: string): RegExpExecArray => HOST.exec(each) ?? invalid());
  const given: [string, string][] = [
    ["user", decoded(user)],
    ["password", decoded(password.join(":"))],
    ["dbname", decoded(path)],
    ["host", listed.map(([, address, name = ""]: RegExpExecArray): string => address ?? decoded(name)).join()],
    ["port", listed.map(([, , , port = ""]: RegExpExecArray): string => port).join()],
    ...new URLSearchParams(query),
  ];
  const parameters = new Map(given.filter(([, value]: [string, string]): boolean => !/^,*$/.test(value)));
  for (const [name, value] of parameters) demandHonoured(name, value);
  const names = (parameters.get("host") ?? variables.PGHOST ?? "").split(",");
  const ports = (parameters.get("port") ?? variables.PGPORT ?? "").split(",");
  if (ports.length > 1 && ports.length !== names.length)
    throw new PolicyEngineError(`the database's URL has ${ports.length} ports for ${names.length} hosts`);
  const hosts = names.map((host: string, index: number): PostgresHost => {
    const port = Number((ports[index] ?? ports[0]) || DEFAULT_PORT);
    return Number.isInteger(port) && port > 0 && port < 65_536 ? { host: host || "localhost", port } : invalid();
  });
  return { hosts, parameters, name: `postgres://${authority}${path === "" ? "" : `/${path}`}` };
}
