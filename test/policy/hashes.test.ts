import { expect } from "chai";
import { concat, id, keccak256, toUtf8Bytes, toUtf8String } from "ethers";
import { compile, encodeIntent, parseJson } from "../../src/index.js";
import { evidenceHashOf } from "../../src/policy/hashes.js";

const policy = compile(`name t
  intent { u: uint i: int d: date s: set<string> n: set<uint> a: address b: bool o: optional int __proto__: int }
  evidence { x: int } requires { true }`);
const CANONICAL =
  '{"__proto__":1000,"a":"0x000000000000000000000000000000000000dead","b":true,"d":"2026-01-31","i":-9007199254740993,"n":["9","10"],"s":["a\\n","\uffff","\u{1F600}"],"u":"255"}';

describe("the intent hash", () => {
  it("is keccak-256 over the tag and the canonical JSON", () => {
    const { hash, bytes } = encodeIntent(policy, parseJson(CANONICAL));
    expect(toUtf8String(bytes)).to.equal(CANONICAL);
    expect(hash).to.equal(id(`policy-engine/intent/v1:${CANONICAL}`));
  });

  it("does not change with key order, set order, address case or number spelling", () => {
    const respelt = `{"u": "0xFF", "s": ["\u{1F600}", "\uffff", "a\\u000a", "a\\n"], "n": [1e1, "09", 9], "i": -9007199254740993.0, "d": "2026-01-31",
      "b": true, "a": "0x000000000000000000000000000000000000dEaD", "__proto__": 1e3}`;
    expect(toUtf8String(encodeIntent(policy, parseJson(respelt)).bytes)).to.equal(CANONICAL);
  });

  it("is not given for an intent that does not fit", () => {
    expect(() => encodeIntent(policy, {})).to.throw("input validation error: intent.__proto__: missing");
  });
});

describe("the evidence hash", () => {
  it("is keccak-256 over its own tag, the salt and the canonical JSON", () => {
    const salt = id("salt");
    expect(evidenceHashOf({ x: 1 }, salt)).to.equal(
      keccak256(concat([toUtf8Bytes("policy-engine/evidence/v1:"), salt, toUtf8Bytes('{"x":1}')])),
    );
  });
});
