import { expect } from "chai";
import { Interface } from "ethers";
import { encodeCall } from "../../src/cli/encode-call.js";

describe("--function and --arg", () => {
  it("encode each kind of argument as ethers does", () => {
    const signature = "f(bool,int8,bytes2,string,(uint256,bool)[])";
    const expected = new Interface([`function ${signature}`]).encodeFunctionData("f", [
      false,
      -128,
      "0xabcd",
      "[x]",
      [[2n ** 53n + 1n, true]],
    ]);
    expect(encodeCall([], signature, ["false", "-128", "0xABCD", "[x]", "[[9007199254740993, true]]"])).to.equal(
      expected,
    );
  });

  it("refuse what does not fit its type", () => {
    for (const [type, text] of [
      ["bool", "no"],
      ["uint8", "256"],
      ["uint8", "-1"],
      ["int8", "128"],
      ["bytes2", "0xab"],
      ["uint8[2]", "[1]"],
      ["address", "alice"],
    ]) {
      expect(() => encodeCall([], `f(${type})`, [text]), `${type} ${text}`).to.throw("--arg number 1: expected");
    }
  });
});
