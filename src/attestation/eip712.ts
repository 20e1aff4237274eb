// EIP-712 hashing for structs of fixed-size members, which is all that we sign. Signing is the hot path of an attester,
// and a general encoder spends most of its time rebuilding the types. The tests hold this one to ethers' encoder.
import { fixedWidth, fromHex, keccak256, utf8, type Hash } from "../values/hex.js";

export interface TypedField {
  name: string;
  type: string;
}

export type TypedValue = string | number | boolean | TypedMessage;

export interface TypedMessage {
  readonly [name: string]: TypedValue;
}

/** What `signTypedData` and `verifyTypedData` take in ethers and viem. It is plain JSON. */
export interface TypedData {
  readonly domain: {
    readonly name: string;
    readonly version: string;
    /** Absent, as is the contract, only in what belongs to no chain. */
    readonly chainId?: number | string;
    readonly verifyingContract?: string;
  };
  readonly types: Record<string, TypedField[]>;
  readonly primaryType: string;
  readonly message: TypedMessage;
}

/** "uint8 a", "bool b" as fields. */
export function fields(...members: string[]): TypedField[] {
  return members.map((member: string): TypedField => {
    const [type = "", name = ""] = member.split(" ");
    return { name, type };
  });
}

const DOMAIN_TYPES = {
  EIP712Domain: fields("string name", "string version", "uint256 chainId", "address verifyingContract"),
};
const CHAINLESS_DOMAIN_TYPES = { EIP712Domain: fields("string name", "string version") };

const typeHashes = new WeakMap<TypedField[], string>();

export function digestOf({ domain, types, primaryType, message }: TypedData): Hash {
  const separator = hashStruct(
    domain.chainId === undefined ? CHAINLESS_DOMAIN_TYPES : DOMAIN_TYPES,
    "EIP712Domain",
    domain,
  );
  return keccak256(fromHex(`0x1901${separator}${hashStruct(types, primaryType, message)}`));
}

function membersOf(types: TypedData["types"], type: string): TypedField[] {
  const members = types[type];
  if (members === undefined) throw new TypeError(`no EIP-712 type is named ${type}`);
  return members;
}

/** The last struct of each type that was hashed. One attestation after another has the same domain and binding. */
const latest = new WeakMap<TypedField[], { message: TypedMessage; hash: string }>();

function hashStruct(types: TypedData["types"], type: string, message: TypedMessage): string {
  const members = membersOf(types, type);
  const last = latest.get(members);
  const isUnchanged = ({ name }: TypedField): boolean =>
    typeof message[name] !== "object" && message[name] === last?.message[name];
  if (last !== undefined && members.every(isUnchanged)) return last.hash;

  let encoded = typeHashes.get(members);
  if (encoded === undefined) typeHashes.set(members, (encoded = hashText(encodeType(types, type))));
  for (const member of members) {
    const value = message[member.name];
    if (value === undefined) throw new TypeError(`${type} has no value for ${member.name}`);
    if (typeof value === "object") encoded += hashStruct(types, member.type, value);
    else encoded += member.type === "string" ? hashText(String(value)) : wordOf(value);
  }
  const hash = keccak256(fromHex(`0x${encoded}`)).slice(2);
  latest.set(members, { message: { ...message }, hash });
  return hash;
}

function wordOf(value: string | number | boolean): string {
  const isHex = typeof value === "string" && value.startsWith("0x") && value.length <= 66;
  return isHex ? value.slice(2).padStart(64, "0") : fixedWidth(BigInt(value), 32);
}

function hashText(text: string): string {
  return keccak256(utf8(text)).slice(2);
}

/** The type, then every struct that it refers to in order of name. */
function encodeType(types: TypedData["types"], primary: string): string {
  const reached = new Set([primary]);
  for (const type of reached) {
    for (const member of membersOf(types, type)) if (Object.hasOwn(types, member.type)) reached.add(member.type);
  }
  const declare = (type: string): string =>
    `${type}(${membersOf(types, type)
      .map((member: TypedField): string => `${member.type} ${member.name}`)
      .join(",")})`;
  return [primary, ...[...reached].slice(1).sort()].map(declare).join("");
}
