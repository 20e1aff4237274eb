// Turns libpq's `sslmode` and its fellows into Node's TLS options. `pg` itself takes most modes for `verify-full`.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { createSecureContext, type ConnectionOptions } from "node:tls";
import { messageOf, PolicyEngineError } from "../error.js";
import { oneOf, optional } from "../values/shape.js";
import type { PostgresUrl } from "./postgres-url.js";

/** The last is not libpq's. It is `pg`'s own word for `require` without a root certificate. */
const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"] as const;

type Mode = (typeof MODES)[number];

/** The files that libpq reads from ~/.postgresql if no setting names another. */
const USUAL_FILES = {
  sslrootcert: "root.crt",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
  sslcrl: "root.crl",
};

const readVersion = optional(oneOf("TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"));

export interface TlsPlan {
  /** The ways to connect, in the order in which they are tried. False is without TLS. */
  readonly attempts: readonly (ConnectionOptions | false)[];
  /** Whether the server has to prove who it is. */
  readonly verifies: boolean;
}

export function tlsPlanOf({ parameters }: PostgresUrl): TlsPlan {
  const setting = (name: string): string | undefined =>
    parameters.get(name) ?? (process.env[`PG${name.toUpperCase()}`] || undefined);
  const file = (name: keyof typeof USUAL_FILES): string | undefined => {
    const [given, usual] = [setting(name), join(homedir(), ".postgresql", USUAL_FILES[name])];
    if (given === undefined && !existsSync(usual)) return undefined;
    try {
      return readFileSync(given ?? usual, "utf8");
    } catch (cause: unknown) {
      throw new PolicyEngineError(`${name}: the file cannot be read: ${messageOf(cause)}`, { cause });
    }
  };
  const isSystem = setting("sslrootcert") === "system";
  const mode = modeOf(parameters, setting("sslmode"), isSystem);
  const isBound = parameters.get("channel_binding") === "require";
  if (mode === "disable" && isBound)
    throw new PolicyEngineError("channel_binding=require needs TLS, and sslmode is disable");
  if (mode === "disable") return { attempts: [false], verifies: false };
  if (isSystem && mode !== "verify-full")
    throw new PolicyEngineError(
      `sslrootcert=system needs sslmode=verify-full, since anyone can get a certificate from a public authority`,
    );

  const ca = isSystem || mode === "no-verify" ? undefined : file("sslrootcert");
  if (ca?.includes("CERTIFICATE-----") === false)
    throw new PolicyEngineError("sslrootcert: the file has no certificate in PEM form");
  const verifies = ca !== undefined || mode.startsWith("verify");
  const tls: ConnectionOptions = {
    ca,
    cert: file("sslcert"),
    key: file("sslkey"),
    crl: ca && file("sslcrl"),
    passphrase: parameters.get("sslpassword"),
    minVersion: readVersion(parameters.get("ssl_min_protocol_version"), "ssl_min_protocol_version"),
    maxVersion: readVersion(parameters.get("ssl_max_protocol_version"), "ssl_max_protocol_version"),
    rejectUnauthorized: verifies,
    // Without a root certificate of the operator's own, a check of the authority alone would prove nothing.
    ...(mode !== "verify-full" && ca !== undefined && { checkServerIdentity: (): undefined => undefined }),
  };
  try {
    createSecureContext(tls);
  } catch (cause: unknown) {
    throw new PolicyEngineError(`sslcert, sslkey and sslpassword do not go together: ${messageOf(cause)}`, { cause });
  }
  if ((mode === "allow" || mode === "prefer") && !isBound)
    return { attempts: mode === "allow" ? [false, tls] : [tls, false], verifies: false };
  return { attempts: [tls], verifies };
}

function modeOf(parameters: PostgresUrl["parameters"], given: string | undefined, isSystem: boolean): Mode {
  // Under `pg`, `ssl=true` or a certificate in the URL demanded a verified server, and a URL that did so must not get less.
  const flag = parameters.has("sslmode") ? undefined : parameters.get("ssl");
  if (flag !== undefined)
    return flag === "no-verify" ? flag : ["0", "false"].includes(flag) ? "disable" : "verify-full";
  const demandsTls =
    isSystem ||
    ["sslrootcert", "sslcert", "sslkey", "sslnegotiation"].some((name: string): boolean => parameters.has(name));
  return given === undefined ? (demandsTls ? "verify-full" : "prefer") : oneOf(...MODES)(given, "sslmode");
}

/** Says what to do about a server's certificate that was not trusted. It gives undefined for any other error. */
export function adviceOnCertificate(error: unknown): string | undefined {
  const code = String((error as { code?: unknown }).code);
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return "connect by a name that the certificate has, or use sslmode=verify-ca with sslrootcert";
  return /CERT|UNABLE_TO_VERIFY/.test(code)
    ? "set sslrootcert to the file of the authority that signed the server's certificate"
    : undefined;
}
