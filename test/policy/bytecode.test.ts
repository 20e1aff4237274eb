import { readFileSync } from "node:fs";
import { expect } from "chai";
import { decodeBase58, hexlify, sha256, toBeHex } from "ethers";
import { compile, evaluate, load, templateIdFromBytes32, templateIdToBytes32 } from "../../src/index.js";

// Assembled by hand from docs/formats.md: name t  evidence { a: int }  requires { <condition> }
const fields = "0174" + "00" + "00" + "01" + "0161010000";
const assemble = (condition, head = "00504c430101", declarations = fields) => {
  const code = `${declarations}0100${condition}`.replaceAll(" ", "");
  return `0x${head}0101${toBeHex(code.length / 2, 1).slice(2)}${code}`;
};
const IN_SET = "0d 0800 01 06 06 02 0202 0204";

describe("bytecode", () => {
  it("is what the format's description says", () => {
    const policy = compile("name t evidence { a: int } requires { evidence.a in {2, 1} }");
    expect(hexlify(policy.bytecode)).to.equal(assemble(IN_SET));
    expect(toBeHex(decodeBase58(policy.id), 32)).to.equal(sha256(assemble(IN_SET)));
    expect(templateIdFromBytes32(templateIdToBytes32(policy.id))).to.equal(policy.id);
  });

  it("of a template with every feature matches its golden vector", () => {
    const golden = JSON.parse(readFileSync("test/fixtures/everything.json", "utf8"));
    const policy = compile(readFileSync("test/fixtures/everything.template", "utf8"));
    expect({ id: policy.id, bytecode: hexlify(policy.bytecode) }).to.deep.equal(golden);
  });

  const REFUSED = {
    "another magic number": [assemble(IN_SET, "01504c430101"), "magic number"],
    "a later version": [assemble(IN_SET, "00504c430201"), "format version is 2"],
    "an unknown kind": [assemble(IN_SET, "00504c430109"), "kind 9"],
    "an unknown section": [
      `${assemble(IN_SET).replace("01010101", "01010201")}0900`,
      "section that this release does not know",
    ],
    "trailing bytes": [`${assemble(IN_SET)}00`, "trailing bytes"],
    "bytes after the code": [assemble(`${IN_SET} 00`), "bytes follow"],
    "an unsorted set": [assemble("0d 0800 01 06 06 02 0204 0202"), "not in canonical form"],
    "a repeated element": [assemble("0d 0800 01 06 06 02 0202 0202"), "not in canonical form"],
    "unsorted fields": [assemble("01", undefined, "0174000002" + "0162010000" + "0161010000"), "not in canonical form"],
    "a padded integer": [assemble("0d 0800 01 00 028200"), "padded"],
    "an `and` inside an `and`": [assemble("0b 02 01 0b 02 01 01"), "not in canonical form"],
    "an `and` of one": [assemble("0b 01 01"), "too few operands"],
    "a negated literal": [assemble("0d 0800 01 00 0a0202"), "not in canonical form"],
    "ill-typed code": [assemble("0d 0800 01 00 01"), "cannot test int == bool"],
    "a field that does not exist": [assemble("0805"), "does not exist"],
    "a name that is not one": [assemble("01", undefined, fields.replace("0174", "017d")), "is not a name"],
  };
  for (const [what, [bytecode, cause]] of Object.entries(REFUSED)) {
    it(`with ${what} is refused`, () => expect(() => load(bytecode)).to.throw(cause));
  }

  it("nested too deeply is refused without exhausting the stack", () => {
    for (const depth of [129, 16_000]) {
      const code = Buffer.from(`${fields}0100${"09".repeat(depth)}01`, "hex");
      const bytes = Buffer.concat([
        Buffer.from("00504c4301010101", "hex"),
        Buffer.of((code.length & 0x7f) | 0x80, code.length >> 7),
        code,
      ]);
      expect(() => load(bytes)).to.throw("limit of 128");
    }
  });

  it("cannot be paired with another ID by copying a policy", () => {
    const policy = compile("name t evidence { a: int } requires { true }");
    expect(() => evaluate({ ...policy, id: "other" }, { evidence: { a: 1 } })).to.throw("`compile` or `load`");
  });
});
