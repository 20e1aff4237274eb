// All that is secret in the database is sealed under one random root key. The master secret seals only that key, so
// changing the secret rewrites one row.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  randomBytes,
  scryptSync,
  type KeyObject,
} from "node:crypto";
import { PolicyEngineError } from "../error.js";
import { randomBytes as pooledBytes } from "../values/random.js";
import { ignore } from "./queries.js";
import type { Db } from "./schema.js";

const ROOT_SETTING = "root_key";
const SCRYPT = { N: 2 ** 15, r: 8, p: 1, maxmem: 64 * 1024 * 1024 };
const IV_BYTES = 12;
const TAG_BYTES = 16;

export class Keyring {
  private readonly sealing: KeyObject;
  private readonly tagging: KeyObject;
  private latest: { day: string; key: KeyObject } | undefined;

  constructor(root: Uint8Array) {
    const derive = (use: string): KeyObject => createSecretKey(createHmac("sha256", root).update(use).digest());
    this.sealing = derive("seal");
    this.tagging = derive("tag");
  }

  /**
   * AES-256-GCM, as the day's number, a dot and base64. The context is authenticated, so a sealed value opens nowhere but
   * in its own row. Each day has its own key, so no key meets enough random IVs for two to collide.
   */
  seal(context: string, text: string): string {
    const day = String(Math.floor(Date.now() / 86_400_000));
    const iv = pooledBytes(IV_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.keyOf(day), iv).setAAD(Buffer.from(context));
    return `${day}.${Buffer.concat([iv, cipher.update(text, "utf8"), cipher.final(), cipher.getAuthTag()]).toString("base64")}`;
  }

  open(context: string, sealed: string): string {
    const [day = "", base64 = ""] = sealed.split(".");
    const bytes = Buffer.from(base64, "base64");
    try {
      const options = { authTagLength: TAG_BYTES };
      const decipher = createDecipheriv("aes-256-gcm", this.keyOf(day), bytes.subarray(0, IV_BYTES), options);
      decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]).toString("utf8");
    } catch (cause: unknown) {
      throw new DamagedError(`the sealed data of ${context} does not open`, { cause });
    }
  }

  /** A keyed hash of 128 bits, by which to find a value again without keeping it or letting anyone test guesses at it. */
  tag(...parts: readonly string[]): string {
    return createHmac("sha256", this.tagging).update(JSON.stringify(parts)).digest("hex").slice(0, 32);
  }

  /** A keyring for one holder, from which no other's can be worked out. */
  derive(...holder: readonly string[]): Keyring {
    return new Keyring(createHmac("sha256", this.sealing).update(JSON.stringify(holder)).digest());
  }

  private keyOf(day: string): KeyObject {
    if (this.latest?.day !== day)
      this.latest = { day, key: createSecretKey(createHmac("sha256", this.sealing).update(day).digest()) };
    return this.latest.key;
  }
}

/** What is stored is not what was written. */
export class DamagedError extends PolicyEngineError {}

function wrapperOf(masterSecret: string, salt: string): Keyring {
  return new Keyring(scryptSync(masterSecret.normalize("NFKC"), salt, 32, SCRYPT));
}

function wrapRoot(masterSecret: string, root: string): string {
  const salt = randomBytes(16).toString("hex");
  return `${salt} ${wrapperOf(masterSecret, salt).seal(ROOT_SETTING, root)}`;
}

async function openRoot(db: Db, masterSecret: string): Promise<string> {
  const read = db.selectFrom("settings").select("value").where("name", "=", ROOT_SETTING);
  if ((await read.executeTakeFirst()) === undefined) {
    const value = wrapRoot(masterSecret, randomBytes(32).toString("hex"));
    await db.insertInto("settings").values({ name: ROOT_SETTING, value }).onConflict(ignore).execute();
  }
  const [salt = "", sealed = ""] = (await read.executeTakeFirstOrThrow()).value.split(" ");
  try {
    return wrapperOf(masterSecret, salt).open(ROOT_SETTING, sealed);
  } catch (cause: unknown) {
    throw new PolicyEngineError("the master secret is not the one that it is sealed under", { cause });
  }
}

/** Opens the database's root key, and makes one if it has none. */
export async function unlock(db: Db, masterSecret: string): Promise<Keyring> {
  return new Keyring(Buffer.from(await openRoot(db, masterSecret), "hex"));
}

/** One write, so it cannot be half done. A daemon that is running goes on, and needs the new secret at its next start. */
export async function changeMasterSecret(db: Db, old: string, fresh: string): Promise<void> {
  const value = wrapRoot(fresh, await openRoot(db, old));
  await db.updateTable("settings").set({ value }).where("name", "=", ROOT_SETTING).execute();
}
