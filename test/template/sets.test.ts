import { expect } from "chai";
import fc from "fast-check";
import { toSet } from "../../src/template/types.js";
import { forAll } from "../support/generated.js";

describe("a set of strings", () => {
  for (const letters of [
    ["a", "b", "\uffff"],
    ["a", "\uffff", "\u{10000}"],
  ]) {
    it(`over ${JSON.stringify(letters)} is in the order of its UTF-8 bytes, at any size`, () => {
      const texts = fc.array(fc.string({ unit: fc.constantFrom(...letters), maxLength: 8 }), {
        maxLength: 60,
        size: "max",
      });
      forAll(300, texts, (items) => {
        const expected = [...new Set(items)].sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
        expect(toSet([...items])).to.deep.equal(expected);
      });
    });
  }
});
