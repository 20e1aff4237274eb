// What every kind of policy is wrapped in: a magic number, a version, a kind, then numbered sections.
import { PolicyEngineError } from "../error.js";
import { ByteReader, ByteWriter } from "../values/binary.js";
import { describeLimit, MAX_BYTECODE_BYTES } from "../values/limits.js";

/** "\0PLC". The NUL keeps tools from taking bytecode for text. */
const MAGIC = Uint8Array.of(0x00, 0x50, 0x4c, 0x43);
const VERSION = 1;

export const TEMPLATE_KIND = 1;
export const REGO_KIND = 2;
export const ALL_OF_KIND = 3;

export const CODE_SECTION = 1;
/** A policy without an oracle has no such section. */
export const ORACLE_SECTION = 2;

/** Only a policy that is all of several has this section, and only if some part does not judge every call. */
export const SCOPES_SECTION = 3;

export interface Container {
  readonly kind: number;
  /** In ascending order of number. */
  readonly sections: ReadonlyMap<number, Uint8Array>;
}

function isContainer(bytes: Uint8Array): boolean {
  return MAGIC.every((byte: number, index: number): boolean => bytes[index] === byte);
}

export function wrap({ kind, sections }: Container): Uint8Array {
  const out = new ByteWriter();
  out.raw(MAGIC);
  out.byte(VERSION);
  out.byte(kind);
  out.list([...sections], ([number, body]: [number, Uint8Array]): void => {
    out.byte(number);
    out.bytes(body);
  });
  return out.finish();
}

export function unwrap(bytecode: Uint8Array): Container {
  if (bytecode.length === 0) throw new PolicyEngineError("it is empty");
  if (bytecode.length > MAX_BYTECODE_BYTES) {
    throw new PolicyEngineError(`it is larger than the limit of ${describeLimit(MAX_BYTECODE_BYTES)}`);
  }
  if (!isContainer(bytecode))
    throw new PolicyEngineError("it does not start with the magic number; if this is source, compile it first");
  const input = new ByteReader(bytecode.subarray(MAGIC.length));
  const version = input.byte();
  if (version !== VERSION)
    throw new PolicyEngineError(`its format version is ${version}, and this release reads version ${VERSION}`);
  const kind = input.byte();
  const sections = new Map<number, Uint8Array>();
  let previous = 0;
  for (let left = input.count(); left > 0; left--) {
    const number = input.byte();
    if (number <= previous) throw new PolicyEngineError("its sections are out of order");
    sections.set(number, input.bytes());
    previous = number;
  }
  if (!input.done) throw new PolicyEngineError("it has trailing bytes");
  return { kind, sections };
}
