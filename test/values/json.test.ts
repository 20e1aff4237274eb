import { expect } from "chai";
import fc from "fast-check";
import { parseJson, PolicyEngineError } from "../../src/index.js";
import { canonicalJson, prettyJson } from "../../src/values/json.js";
import { compareText } from "../../src/values/text.js";
import { forAll } from "../support/generated.js";

describe("JSON", () => {
  it("is read and written again without change", () => {
    forAll(500, fc.json({ stringUnit: "binary" }), (text) => {
      for (const write of [canonicalJson, prettyJson])
        expect(JSON.parse(write(parseJson(text)))).to.deep.equal(JSON.parse(text));
    });
  });

  it("is accepted exactly when JSON.parse accepts it", () => {
    const pieces = fc.constantFrom(...'{}[]:,"\\-+.eE01 \n\t/u', "true", "null", '"a"', '"a":');
    const accepts = (parse, text, Fault) => {
      try {
        parse(text);
        return true;
      } catch (error) {
        expect(error).to.be.instanceOf(Fault);
        return false;
      }
    };
    forAll(
      10_000,
      fc.array(pieces, { maxLength: 5 }),
      (parts) =>
        accepts(parseJson, parts.join(""), PolicyEngineError) === accepts(JSON.parse, parts.join(""), SyntaxError),
    );
  });

  it("has one canonical form, with exact numbers at any depth", () => {
    const text =
      '{ "b": [1.50, 15e-1, -0.0, 1E21, 1e-7, 18446744073709551617], "\u{1F600}": {"y": null, "x": true}, "\uffff": "\\u0041\\n", "10": 1, "9": 2 }';
    expect(canonicalJson(parseJson(text))).to.equal(
      '{"10":1,"9":2,"b":[1.5,1.5,0,1000000000000000000000,0.0000001,18446744073709551617],"\uffff":"A\\n","\u{1F600}":{"x":true,"y":null}}',
    );
  });

  it("gives the same value for each spelling of a small integer", () => {
    expect(parseJson("[1, 1.0, 10e-1, 0.1E1, -0]")).to.deep.equal([1, 1, 1, 1, 0]);
  });

  it("that is broken gets its place and a hint", () => {
    expect(() => parseJson('{\r\n  "a": 1,\r\n}')).to.throw(
      'expected a key in double quotes, found "}" at line 3, column 1; JSON allows no trailing comma',
    );
    expect(() => parseJson("{“a”: 1}")).to.throw("straight double quotes");
    expect(() => parseJson("")).to.throw("found the end of the text");
  });

  it("is refused past each limit", () => {
    expect(parseJson("[".repeat(128) + "]".repeat(128))).to.have.length(1);
    expect(() => parseJson("[".repeat(129) + "]".repeat(129))).to.throw("limit of 128");
    expect(String(parseJson("1e999"))).to.have.length(1000);
    for (const number of ["1e1000", "1e999999999", "1e-999999999", "9".repeat(1001), `1e${"9".repeat(400)}`]) {
      expect(() => parseJson(number)).to.throw("limit of 1000 digits");
    }
    expect(() => parseJson(" ".repeat(2 ** 26 + 1))).to.throw("limit of 64 MiB");
  });
});

describe("text", () => {
  it("is ordered as its UTF-8 bytes are", () => {
    const text = fc.string({
      unit: fc.constantFrom("a", "\ud7ff", "\ue000", "\uffff", "\u{10000}", "\u{10ffff}"),
      maxLength: 3,
    });
    forAll(2000, text, text, (a, b) => Math.sign(compareText(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b)));
  });
});
