import { expect } from "chai";
import { allowance, readHost } from "../../src/net/hosts.js";
import { oracleCodeOf } from "../../src/policy/bundle/oracle.js";
import { OracleHost } from "../../src/sources/oracle/host.js";
import { listen } from "../support/listen.js";
import { components, SCRIPT } from "../support/oracles.js";
import { eventually } from "../support/ticks.js";

/** The output, or the lines of the failure. */
function outcome(host, content, input, more = {}) {
  const code = oracleCodeOf(content);
  const running = host.run({ hash: code.hash, code: async () => code, input: JSON.stringify(input), ...more });
  return running.then(
    (output) => JSON.parse(JSON.stringify(output)),
    (error) => (error.lines ?? [error.message]).join("\n"),
  );
}

describe("an oracle", function () {
  this.timeout(300_000);
  let provider, elsewhere, host, hasty, seen, strays;

  for (const request of [
    '{ url: "http://a", method: "GET", headers: [["key", undefined]] }',
    "undefined",
    "{ url: 1n }",
  ]) {
    it(`fails even if it catches the error of fetch(${request})`, async () => {
      const script = `import { fetch } from "newton:provider/http";
        export function run() { try { fetch(${request}); } catch {} return "{}"; }`;
      expect(await outcome(host, script, {})).to.contain("is not { url, method, headers");
    });
  }

  before(async () => {
    elsewhere = await listen((request, _body, response) => {
      strays.push(request.headers);
      response.end("{}");
    });
    provider = await listen((request, body, response) => {
      seen.push({ url: request.url, headers: request.headers, body });
      const [, how, status] = request.url.split(/[/?]/);
      if (how === "status") return response.writeHead(Number(status)).end("{}");
      if (how === "reset") return response.destroy();
      if (how === "cut") return response.writeHead(200, { "content-length": 9 }).write("{", () => response.destroy());
      if (how === "slow") return response.write("{");
      if (how === "large") return response.end(Buffer.alloc(2 ** 20 + 1));
      if (how === "away") return response.writeHead(302, { location: elsewhere.url }).end();
      if (how === "moved") return response.writeHead(307, { location: "/plain" }).end();
      if (how === "round") return response.writeHead(302, { location: "/round" }).end();
      return response.writeHead(201, { "x-reply": "yes" }).end(request.method === "POST" ? body : '{"listed": true}');
    });
    const hosts = [new URL(provider.url).host];
    [host, hasty] = [new OracleHost({ hosts, timeoutMs: 60_000 }), new OracleHost({ hosts, timeoutMs: 500 })];
  });
  beforeEach(() => ([seen, strays] = [[], []]));
  after(async () => {
    provider.close();
    elsewhere.close();
    await Promise.all([host.close(), hasty.close()]);
  });

  for (const form of ["script", "component @deep"]) {
    describe(`as a ${form}`, () => {
      let content;
      before(async () => (content = form === "script" ? SCRIPT : (await components()).own));
      const run = (mode, input = {}, more = {}, on = host) => outcome(on, content, { mode, ...input }, more);
      const screen = (path, more, on) => run("screen", { url: provider.url + path, who: "x" }, more, on);

      it("sends and gets bytes, headers and a query whole", async () => {
        const headers = [
          ["X-Key", "k"],
          ["Host", "another.test"],
        ];
        expect(await run("post", { url: `${provider.url}/moved`, headers })).to.deep.equal({
          status: 201,
          headers: [["x-reply", "yes"]],
          body: "é\u0000",
        });
        expect(seen.map(({ url, headers }) => [url, headers["x-key"], headers.host])).to.deep.equal(
          ["/moved?a=b+c%26", "/plain"].map((url) => [url, "k", new URL(provider.url).host]),
        );
      });

      it("starts afresh each time, with a clock and random numbers and nothing of Node", async () => {
        expect([await run("count"), await run("count")]).to.deep.equal([{ runs: 1 }, { runs: 1 }]);
        const [first, second] = [await run("world"), await run("world")];
        expect(first).to.include({ process: "undefined", require: "undefined" });
        expect(first.now).to.be.closeTo(Date.now(), 60_000);
        expect(first.random).not.to.equal(second.random);
      });

      it("gets its secrets, which are taken out of its errors and of what it prints", async () => {
        const printed = [];
        const more = { secrets: '{"KEY":"k3y/s3cret"}', print: (text) => printed.push(text) };
        expect(await run("secrets", {}, more)).to.deep.equal({ KEY: "k3y/s3cret" });
        expect(await run("leak", { url: provider.url }, more))
          .to.contain("?key=[secret] said")
          .and.not.contain("s3cret");
        expect(printed).to.deep.equal(["using [secret]\n"]);
        expect(await run("secrets")).to.contain("no secrets are set");
      });

      const FAILURES = {
        throw: "oracle: it ended with an error\noracle.error: no luck",
        prose: "oracle: its output is not JSON",
        huge: "oracle: its output is larger than 1 MiB",
        allocate: "oracle: it ran out of its 128 MiB of memory",
        recurse: "oracle: it recursed too deeply",
      };
      for (const [mode, cause] of Object.entries(FAILURES)) {
        it(`fails on \`${mode}\`, and the next run is sound`, async () => {
          expect(await run(mode)).to.contain(cause);
          expect(await run("count")).to.deep.equal({ runs: 1 });
        });
      }

      it("is stopped in an endless loop, and on a reply that never ends", async () => {
        expect(await run("loop", {}, {}, hasty)).to.equal("oracle: it did not end within 500 ms");
        expect(await screen("/slow", { tolerateHttpErrors: true }, hasty)).to.equal(
          "oracle: it did not end within 500 ms",
        );
      });

      it("fails when its provider does, though it would answer `not sanctioned`", async () => {
        for (const [path, cause] of [
          ...[304, 400, 401, 402, 403, 408, 429, 500].map((status) => [`/status/${status}`, `answered ${status}`]),
          ["/reset", "ECONNRESET"],
          ["/cut", "ECONNRESET"],
          ["/round", "more than 5 times"],
        ]) {
          expect(await screen(path), path).to.contain(cause);
          expect(await screen(path, { tolerateHttpErrors: true }), path).to.include({ sanctioned: false });
        }
        expect(await screen("/status/404")).to.deep.equal({ sanctioned: false });
      });

      it("fails at each limit on requests, even if it may handle errors", async () => {
        const tolerant = { tolerateHttpErrors: true };
        expect(await run("flood", { url: provider.url }, tolerant)).to.equal("oracle: it made more than 50 requests");
        expect(seen).to.have.length(50);
        expect(await screen("/large", tolerant)).to.contain("is larger than 1 MiB");
        expect(await run("post", { url: provider.url, size: 2 ** 20 + 1 }, tolerant)).to.contain(
          "a body larger than 1 MiB",
        );
        expect(await run("screen", { url: elsewhere.url }, tolerant)).to.match(
          /^oracle: it asked 127.*not among the hosts/,
        );
        expect(await screen("/away", tolerant)).to.match(/^oracle: it was redirected to 127.*not among the hosts/);
        expect(await run("screen", { url: "data:," }, tolerant)).to.contain("not an http or https URL");
        expect(await run("post", { url: provider.url, headers: [["a", "b\r\nc: d"]] })).to.contain(
          "a header that is not valid",
        );
        expect(strays).to.deep.equal([]);
      });
    });
  }

  it("reaches no private address through a wildcard, by its number or by a name", async () => {
    const [open, ranged] = [
      new OracleHost({ hosts: ["*"] }),
      new OracleHost({ hosts: ["*"], ranges: ["127.0.0.0/8"] }),
    ];
    for (const url of [elsewhere.url, elsewhere.url.replace("127.0.0.1", "localhost")]) {
      expect(await outcome(open, SCRIPT, { mode: "screen", url })).to.contain("it is not a public address");
    }
    expect(strays).to.deep.equal([]);
    await outcome(ranged, SCRIPT, { mode: "post", url: `${provider.url}/away`, headers: [["x-key", "k"]] });
    expect(strays.map((headers) => headers["x-key"])).to.deep.equal([undefined]);
    await Promise.all([open.close(), ranged.close()]);
  });

  it("waits its turn when every process is busy, unless its request has ended", async () => {
    let release;
    const holding = await listen((_request, _body, response) => (release = () => response.end("{}")));
    const narrow = new OracleHost({ processes: 1, hosts: ["127.0.0.1"], timeoutMs: 60_000 });
    const first = outcome(narrow, SCRIPT, { mode: "screen", url: holding.url });
    await eventually(() => release);
    const waiting = [{ deadline: performance.now() }, {}].map((more) =>
      outcome(narrow, SCRIPT, { mode: "count" }, more),
    );
    release();
    await first;
    expect(await Promise.all(waiting)).to.deep.equal(["the request ended while it waited for an oracle", { runs: 1 }]);
    holding.close();
    await narrow.close();
  });

  const BROKEN = [
    ["export function run( {", "SyntaxError"],
    ["export const walk = 1", "does not export the function `run`"],
    ['import "node:fs"', "it imports node:fs"],
    ["export function run() {\n null.x }", "policy.js:2"],
    ["export function run() { return {} }", "must return a string"],
    ["export const run = () => new Promise(() => {})", "never comes"],
    [Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0), "a core WebAssembly module"],
    [Uint8Array.of(0, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0), "does not export the function `run`"],
    [Uint8Array.of(0, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0, 9, 9), "the oracle cannot run"],
  ];
  for (const [content, cause] of BROKEN)
    it(`that is broken says ${cause}`, async () => expect(await outcome(host, content, {})).to.contain(cause));

  it("may be an async function, and its numbers stay exact", async () => {
    const code = oracleCodeOf(`export async function run() { await 0; return "[18446744073709551617]" }`);
    expect(String(await host.run({ hash: code.hash, code: async () => code, input: "" }))).to.equal(
      "18446744073709551617",
    );
  });
});

describe("the list of hosts", () => {
  const CASES = [
    ["api.example.com", "https://API.example.com/x", []],
    ["api.example.com", "https://api.example.com.evil.test", undefined],
    ["api.example.com", "https://api.example.com@evil.test", undefined],
    ["*.example.com", "https://a.b.example.com", []],
    ["*.example.com", "https://notexample.com", undefined],
    ["example.com:443", "https://example.com", []],
    ["example.com:443", "http://example.com", undefined],
    ["*", "http://10.0.0.1", []],
    ["10.0.0.1", "http://10.0.0.1:81", ["10.0.0.1/32"]],
    ["[::1]:81", "http://[::1]:81", ["::1/128"]],
  ];
  for (const [entry, url, opened] of CASES) {
    it(`${entry} ${opened ? "allows" : "refuses"} ${url}`, () =>
      expect(allowance(new URL(url), [readHost(entry, "")])).to.deep.equal(opened));
  }

  it("refuses an entry that is a URL or a loose pattern", () => {
    for (const entry of ["https://a.test", "*a.test", "a.*", ""])
      expect(() => readHost(entry, "host")).to.throw("expected a host");
  });
});
