import { expect } from "chai";
import { id, Interface } from "ethers";
import { reasons } from "../../src/index.js";
import { attestOffline, CLIENT, rejection, SENDER, TIME } from "../support/offline.js";

const template = (fields, calls = "") => `name t ${calls} evidence { ${fields} } requires { true }`;
const evidenceOf = async (...args) => JSON.parse((await attestOffline(...args)).receipt).evidence;
const encode = (signature, ...args) =>
  new Interface([`function ${signature}`]).encodeFunctionData(signature.split("(")[0], args);

async function denial(...args) {
  const { decision, attestation } = await attestOffline(...args);
  expect([decision.outcome, attestation]).to.deep.equal(["fail", undefined]);
  return reasons(decision).join("\n");
}

describe("evidence", () => {
  it("is derived from the call", async () => {
    const fields =
      "a: address from call.from b: address from call.to c: address from call.client d: uint from call.value e: int from call.chain_id";
    const to = `0x${"70".repeat(20)}`;
    expect(await evidenceOf(template(fields), { call: { to, value: 2n ** 200n, data: "0xdeadbeef00" } })).to.deep.equal(
      { a: SENDER, b: to, c: CLIENT, d: `${2n ** 200n}`, e: 8453 },
    );
  });

  it("is derived from the clock in UTC, with Sunday as 0", async () => {
    const clock = template(
      "date: date from now.date hour: int from now.hour weekday: int from now.weekday seconds: int from now.seconds",
    );
    expect(await evidenceOf(clock)).to.deep.equal({ date: "2026-01-31", hour: 13, weekday: 6, seconds: TIME });
    const midnight = Date.parse("2026-02-01") / 1000;
    expect(await evidenceOf(clock, { time: midnight - 1 })).to.include({ date: "2026-01-31", hour: 23, weekday: 6 });
    expect(await evidenceOf(clock, { time: midnight })).to.include({ date: "2026-02-01", hour: 0, weekday: 0 });
  });

  it("is decoded from each kind of argument", async () => {
    const signature =
      "f(bool yes, int16 low, string text, bytes2 tag, address[] all, (uint8, (bytes length) inner) order)";
    const fields = `f: string from call.function yes: bool from call.args.yes low: int from call.args.low text: string from call.args.text
      tag: string from call.args.tag all: set<address> from call.args.all deep: string from call.args.order.inner.length`;
    const data = encode(signature, true, -3, "é", "0xABCD", [CLIENT, SENDER, CLIENT], [1, ["0x01"]]);
    expect(await evidenceOf(template(fields, `call ${signature}`), { call: { data } })).to.deep.equal({
      f: "f",
      yes: true,
      low: -3,
      text: "é",
      tag: "0xabcd",
      all: [SENDER, CLIENT],
      deep: "0x01",
    });
  });

  it("is decoded by whichever call line matches", async () => {
    const source = template("x: uint from call.args.x", "call a(uint x, uint y) call b(uint y, uint x)");
    expect(await evidenceOf(source, { call: { data: encode("a(uint256,uint256)", 1, 2) } })).to.deep.equal({ x: "1" });
    expect(await evidenceOf(source, { call: { data: encode("b(uint256,uint256)", 1, 2) } })).to.deep.equal({ x: "2" });
  });

  it("names receive() for empty calldata, and for nothing else", async () => {
    const source = template("f: string from call.function", "call receive() call ping()");
    expect(await evidenceOf(source)).to.deep.equal({ f: "receive" });
    expect(await evidenceOf(source, { call: { data: encode("ping()") } })).to.deep.equal({ f: "ping" });
    expect(await denial(source, { call: { data: id("receive()").slice(0, 10) } })).to.contain("does not match");
    expect(await denial(source, { call: { data: `${encode("ping()")}00` } })).to.contain("not the exact ABI encoding");
  });

  it("fails on calldata that is not exactly a declared call, even if no argument is read", async () => {
    const signature = "f(address,bool,string)";
    const source = template("who: address from call.from", `call ${signature}`);
    const good = encode(signature, SENDER, true, "a");
    const word = (index, hex) => good.slice(0, 10 + 64 * index) + hex.padStart(64, "0") + good.slice(74 + 64 * index);
    const bad = [
      `${good}00`,
      good.slice(0, -2),
      word(0, `ff${SENDER.slice(2)}`),
      word(1, "2"),
      word(2, "ffffffffff"),
      word(3, "ffffffff"),
      word(4, "ff".padEnd(64, "0")),
    ];
    for (const data of bad)
      expect(await denial(source, { call: { data } }), data).to.contain("call.data: it is not the exact ABI encoding");
    for (const data of ["0x", "0x12", encode("g()")])
      expect(await denial(source, { call: { data } })).to.contain(`does not match ${signature}`);
    expect((await attestOffline(source, { call: { data: good } })).decision.outcome).to.equal("pass");
  });

  it("fails on an argument that does not fit its field", async () => {
    const source = template("x: int from call.args.x", "call f(uint x)");
    expect(await denial(source, { call: { data: encode("f(uint256)", 2n ** 63n) } })).to.contain(
      "evidence.x: expected int",
    );
  });

  it("may be supplied for a field with a source only if it is the same", async () => {
    const source = template("value: uint from call.value");
    expect(await evidenceOf(source, { call: { value: 16 }, evidence: { value: "0x10" } })).to.deep.equal({
      value: "16",
    });
    for (const value of [1, null, "sixteen"]) {
      expect(await denial(source, { call: { value: 16 }, evidence: { value } })).to.contain(
        "evidence.value: the supplied value differs from call.value",
      );
    }
  });

  for (const source of ["total(x, 1d)", "count(1h by x)", "identity.age", "oracle.price"]) {
    it(`from ${source} is refused, and never taken from the request`, async () => {
      const error = await rejection(
        attestOffline(template(`x: uint y: uint from ${source}`), { evidence: { x: 1, y: 0 } }),
      );
      expect(error.message).to.contain(`evidence.y comes from ${source}, which needs`);
    });
  }

  it("about the value or the data rules out a who-only attestation", async () => {
    const call = { whoOnly: true };
    expect((await rejection(attestOffline(template("v: uint from call.value"), { call }))).message).to.contain(
      "reads call.value",
    );
    expect(
      (await rejection(attestOffline(template("a: address from call.from", "call f()"), { call }))).message,
    ).to.contain("decodes calldata");
    expect(await evidenceOf(template("a: address from call.from b: address from call.to"), { call })).to.deep.equal({
      a: SENDER,
      b: CLIENT,
    });
  });
});
