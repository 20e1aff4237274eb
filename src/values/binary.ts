// The primitives of bytecode. A reader accepts only what a writer produces.
import { PolicyEngineError } from "../error.js";
import { utf8 } from "./hex.js";

/** Enough for any integer of 257 bits, which is a zigzag `uint`. */
const MAX_VARINT_BYTES = 37;

export class ByteWriter {
  private buffer = new Uint8Array(256);
  private length = 0;

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Unsigned LEB128. */
  varint(value: bigint | number): void {
    let rest = BigInt(value);
    for (; rest > 0x7fn; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
    this.byte(Number(rest));
  }

  /** 0, −1, 1, −2 … as the varints 0, 1, 2, 3 … */
  zigzag(value: bigint): void {
    this.varint(value < 0n ? -2n * value - 1n : 2n * value);
  }

  bytes(bytes: Uint8Array): void {
    this.varint(bytes.length);
    this.raw(bytes);
  }

  text(text: string): void {
    this.bytes(utf8(text));
  }

  list<T>(items: readonly T[], write: (item: T) => void): void {
    this.varint(items.length);
    for (const item of items) write(item);
  }

  finish(): Uint8Array {
    return this.buffer.slice(0, this.length);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const grown = new Uint8Array(2 * (this.length + count));
    grown.set(this.buffer);
    this.buffer = grown;
  }
}

export class ByteReader {
  private at = 0;
  private readonly decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

  constructor(private readonly buffer: Uint8Array) {}

  get done(): boolean {
    return this.at === this.buffer.length;
  }

  byte(): number {
    return this.buffer[this.at++] ?? cutShort();
  }

  raw(count: number): Uint8Array {
    if (count > this.buffer.length - this.at) cutShort();
    return this.buffer.subarray(this.at, (this.at += count));
  }

  varint(): bigint {
    let value = 0n;
    for (let index = 0; index < MAX_VARINT_BYTES; index++) {
      const byte = this.byte();
      if (byte === 0 && index > 0) throw new PolicyEngineError("an integer is padded with zeros");
      value |= BigInt(byte & 0x7f) << BigInt(7 * index);
      if (byte < 0x80) return value;
    }
    throw new PolicyEngineError("an integer is too long");
  }

  /** A varint that counts or indexes something. */
  count(): number {
    const value = this.varint();
    if (value > 0xffff_ffffn) throw new PolicyEngineError("a count is too large");
    return Number(value);
  }

  zigzag(): bigint {
    const value = this.varint();
    return value % 2n === 0n ? value / 2n : -(value + 1n) / 2n;
  }

  bytes(): Uint8Array {
    return this.raw(this.count());
  }

  text(): string {
    const bytes = this.bytes();
    try {
      return this.decoder.decode(bytes);
    } catch (cause: unknown) {
      throw new PolicyEngineError("a string is not UTF-8", { cause });
    }
  }

  /** Each item takes a byte or more, so a false count runs into the end of the input before it costs memory. */
  list<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.count(); left > 0; left--) items.push(read());
    return items;
  }

  /** The entry of `table` that the next byte indexes. */
  choice<T>(table: readonly T[], what: string): T {
    const code = this.byte();
    const entry = table[code];
    if (entry === undefined) throw new PolicyEngineError(`${code} is not the code of ${what}`);
    return entry;
  }
}

function cutShort(): never {
  throw new PolicyEngineError("it is cut short");
}
