import { readFileSync } from "node:fs";
import { expect } from "chai";

describe("the gas that a gate adds", () => {
  let measured;
  before(async () => ({ GAS_FIGURES: measured } = await import("../../scripts/bench/gas-figures.js")));

  it("is what the benchmarks page says", () => {
    const [section] = readFileSync("docs/benchmarks.md", "utf8").split("\n## The daemon");
    const rows = [...section.matchAll(/^\| `(\w+)` .*\| +([\d,]+) \|$/gm)];
    const documented = Object.fromEntries(rows.map(([, key, gas]) => [key, Number(gas.replace(",", ""))]));
    expect({ ...documented, ungatedDeposit: measured.ungatedDeposit }).to.deep.equal(measured);
  });

  it("is at most 10,000 for one asset's bound", () => {
    expect(Math.max(measured.oneBound, measured.oneBoundContract)).to.be.at.most(10_000);
  });

  it("is no more than in the first release", () => {
    const released = JSON.parse(readFileSync("test/fixtures/release-1/surface/gas.json", "utf8"));
    for (const [key, gas] of Object.entries(released)) expect(measured[key], key).to.be.at.most(gas);
  });
});
