import { expect } from "chai";
import { hashMessage, id, Signature, Wallet } from "ethers";
import { readFileSync } from "node:fs";
import { BUILTINS } from "../../src/rego/builtins/index.js";
import { ask } from "../support/rego.js";

const NOON = "1709208000000000000"; // 2024-02-29T12:00:00Z, a Thursday

/** Each is an expression and its value, or the start of its error. */
const CASES = [
  [
    "[equal(1, 1.0), neq(1, `1`), lt(1, 2), lte(2, 2), gt(`b`, `a`), gte([1], [1, 0])]",
    "[true, true, true, true, true, false]",
  ],
  ["[internal.member_2(1, [1]), internal.member_3(0, 1, [1])]", "[true, true]"],
  ["[plus(1, 0.5), minus(1, 3), mul(-1, 0), div(1, 4), rem(-7, 4), minus({1, 2}, {1})]", "[1.5, -2, 0, 0.25, -3, {2}]"],
  ["[abs(-1.5), floor(-1.5), ceil(-1.5), round(-1.5), round(2.4)]", "[1.5, -2, -1, -2, 2]"],
  ["1 / 0", "eval_builtin_error: div: divide by zero"],
  ["1 + `1`", "eval_type_error: plus: operand 2 must be number but got string"],
  ["(bits.lsh(1, 256) - 1) / 2", "57896044618658097711785492504343953926634992332820282019728792003956564819967.5"],
  ["[bits.and(6, 3), bits.or(6, 3), bits.xor(6, 3), bits.negate(0), bits.rsh(-8, 1)]", "[2, 7, 5, -1, -4]"],
  ["[numbers.range(2, 0), numbers.range_step(0, 5, 2)]", "[[2, 1, 0], [0, 2, 4]]"],
  ["[to_number(`-1.50e1`), to_number(null), to_number(true), format_int(-255.9, 16)]", '[-15, 0, 1, "-ff"]'],
  ["to_number(`0x10`)", "eval_builtin_error"],
  ["to_number(``)", "eval_builtin_error"],
  [
    "[count(`😀é`), sum({1, 2.5}), product([2, 3]), max([1, 3]), min({2, 1}), sort({2, 1})]",
    "[2, 3.5, 6, 3, 1, [1, 2]]",
  ],
  ["max([])", "undefined"],
  [
    "[array.concat([1], [2]), array.slice([1, 2, 3], -1, 2), array.reverse([1, 2]), array.flatten([[1, [2]], 3])]",
    "[[1, 2], [1, 2], [2, 1], [1, [2], 3]]",
  ],
  ["[or({1}, {2}), and({1}, {2}), union({{1}, {2}}), intersection({{1, 2}, {2}})]", "[{1, 2}, set(), {1, 2}, {2}]"],
  [
    "[type_name({1}), is_null(null), is_boolean(0), is_number(0.5), is_string(1), is_array([]), is_object({}), is_set({})]",
    '["set", true, false, true, false, true, true, false]',
  ],
  ["[object.get({`a`: [null]}, [`a`, 0], 1), object.get({}, `a`, 1), object.keys({1: 2})]", "[null, 1, {1}]"],
  ["[object.filter({1: 1, 2: 2}, [1]), object.remove({1: 1, 2: 2}, {1})]", "[{1: 1}, {2: 2}]"],
  [
    "[object.union({1: {2: 2}}, {1: {3: 3}}), object.union_n([{1: {2: 2}}, {1: 0}, {1: {3: 3}}])]",
    "[{1: {2: 2, 3: 3}}, {1: {3: 3}}]",
  ],
  [
    "[object.subset({1: {1, 2}}, {1: {2}}), object.subset([1, 2, 3], [1, 3]), object.subset([1, 2], {2})]",
    "[true, false, true]",
  ],
  [
    "[json.filter({`a`: [1, 2], `b`: 0}, [`a/1`]), json.remove({`a/b`: 1, `c`: 2}, {`a~1b`})]",
    '[{"a": [2]}, {"c": 2}]',
  ],
  ["[graph.reachable({1: [2], 2: [1, 3]}, [1]), graph.reachable_paths({1: [2], 2: []}, [1])]", "[{1, 2}, {[1, 2]}]"],
  ["[x | walk([1], [_, x])]", "[[1], 1]"],
  [
    "[concat(`,`, {`b`, `a`}), contains(`ab`, `b`), startswith(`ab`, `b`), endswith(`ab`, `b`)]",
    '["a,b", true, false, true]',
  ],
  [
    "[indexof(`😀ab`, `b`), indexof(`a`, `b`), indexof_n(`aaa`, `aa`), substring(`😀ab`, 1, -1), strings.count(`aaa`, `aa`)]",
    '[2, -1, [0, 1], "ab", 1]',
  ],
  [
    "[lower(`ÀΣ`), upper(`ßa`), split(`a😀`, ``), replace(`ab`, ``, `$&`), strings.reverse(`a😀`)]",
    '["àσ", "ßA", ["a", "😀"], "$&a$&b$&", "😀a"]',
  ],
  ["strings.replace_n({`a`: `b`, `b`: `c`}, `ab`)", '"bc"'],
  ["[strings.any_prefix_match([`ab`], `a`), strings.any_suffix_match(`ab`, {`a`, `xab`})]", "[true, false]"],
  [
    "[trim(`-a-`, `-`), trim_left(`-a-`, `-`), trim_right(`-a-`, `-`), trim_space(` a `), trim_prefix(`aab`, `a`), trim_suffix(`ab`, ``)]",
    '["a", "a-", "-a", "a", "ab", "ab"]',
  ],
  ["sprintf(`%s %v %05d %-3d| %#x %q %c %%`, [`a`, {1}, -42, 7, 255, `b`, 65])", '"a {1} -0042 7  | 0xff \\"b\\" A %"'],
  [
    "sprintf(`%.2f %f %e %g %v %.3g %8.1f`, [2.005, 1, 1234.5, 0.00001, 0.5, 1234.5, -0.25])",
    '"2.01 1.000000 1.234500e+03 1e-05 0.5 1.23e+03     -0.3"',
  ],
  [
    "[sprintf(`%d %s`, [`a`]), sprintf(`%[2]v %[1]v`, [1, 2]), sprintf(``, [1])]",
    '["%!d(string=a) %!s(MISSING)", "2 1", "%!(EXTRA int=1)"]',
  ],
  [
    "[regex.match(`^\\pL+$`, `é`), regex.is_valid(`(?=a)`), regex.split(`,+`, `a,,b`), regex.find_n(`a*`, `baab`, -1)]",
    '[true, false, ["a", "b"], ["", "aa", ""]]',
  ],
  [
    "[regex.replace(`ab`, `(?P<x>a)(b)`, `${2}$x$$`), regex.find_all_string_submatch_n(`(a)|(b)`, `ab`, 1)]",
    '["ba$", [["a", "a", ""]]]',
  ],
  ["regex.match(`(`, ``)", "eval_builtin_error"],
  [
    "[glob.match(`*.x`, [], `a.b.x`), glob.match(`**.x`, [], `a.b.x`), glob.match(`{a,[!b-d]}?\\*`, null, `e.*`), glob.quote_meta(`*`)]",
    '[false, true, true, "\\\\*"]',
  ],
  [
    "[base64.encode(`é?>`), base64url.encode(`é?>`), base64url.encode_no_pad(`a`), base64.decode(`YQ==`), base64url.decode(`YQ`), base64.is_valid(`YQ`)]",
    '["w6k/Pg==", "w6k_Pg==", "YQ", "a", "a", false]',
  ],
  ["[hex.encode(hex.decode(`ff00c3a9efbfbde2`)), hex.decode(`ff`) == hex.decode(`fe`)]", '["ff00c3a9efbfbde2", false]'],
  [
    "[urlquery.encode(`a b*é`), urlquery.decode(`a+%26`), urlquery.encode_object({`a`: [`1`, `2`]}), urlquery.decode_object(`a=1=2&a`)]",
    '["a+b%2A%C3%A9", "a &", "a=1&a=2", {"a": ["1=2", ""]}]',
  ],
  [
    '[json.marshal({1: {`<`}}), json.unmarshal(`[18446744073709551617]`), json.is_valid(`{"a":1,"a":2}`)]',
    '["{\\"1\\":[\\"\\\\u003c\\"]}", [18446744073709551617], false]',
  ],
  ["json.marshal_with_options([1], {`indent`: ` `})", '"[\\n 1\\n]"'],
  [
    "[yaml.marshal({`b`: [0.1, 18446744073709551617], `a`: `yes`}), yaml.is_valid(`a: [`)]",
    '["a: \\"yes\\"\\nb:\\n- 0.1\\n- 18446744073709551617\\n", false]',
  ],
  [
    "yaml.unmarshal(`{a: yes, b: 2024-01-01, c: 18446744073709551617}`)",
    '{"a": true, "b": "2024-01-01", "c": 18446744073709551617}',
  ],
  [
    "[substring(x, 0, 8) | some x in [crypto.md5(``), crypto.sha1(``), crypto.sha256(``)]]",
    '["d41d8cd9", "da39a3ee", "e3b0c442"]',
  ],
  // RFC 2202 and RFC 4231, test case 2.
  [
    "[substring(x, 0, 8) | m := `what do ya want for nothing?`; some x in [crypto.hmac.md5(m, `Jefe`), crypto.hmac.sha1(m, `Jefe`), crypto.hmac.sha256(m, `Jefe`), crypto.hmac.sha512(m, `Jefe`)]]",
    '["750c783e", "effcdf6a", "5bdcc146", "164b7a7b"]',
  ],
  ["[crypto.hmac.equal(`a`, `b`), print(input.x), trace(`a`)]", "[false, true, true]"],
  [
    "[units.parse(`1.5Ki`), units.parse(`5m`), units.parse(`5M`), units.parse_bytes(`1e3kb`)]",
    "[1536, 0.005, 5000000, 1000000]",
  ],
  ["[semver.compare(`1.0.0-rc.1`, `1.0.0`), semver.is_valid(`1.0`)]", "[-1, false]"],
  [
    "[net.cidr_contains(`10.0.0.0/8`, `10.1.2.3`), net.cidr_contains(`10.0.0.0/8`, `10.0.0.0/7`), net.cidr_intersects(`::/0`, `::1/128`), net.cidr_is_valid(`10.1/8`)]",
    "[true, false, true, false]",
  ],
  [
    `[time.date(${NOON}), time.clock([${NOON}, "Asia/Kolkata"]), time.weekday(${NOON}), time.now_ns()]`,
    '[[2024, 2, 29], [17, 30, 0], "Thursday", 0]',
  ],
  [
    `time.format([${NOON} + 5000000, "America/New_York", "Monday Jan _2 3:04:05.000PM MST Z07:00 002"])`,
    '"Thursday Feb 29 7:00:00.005AM EST -05:00 060"',
  ],
  [
    `[time.parse_ns("RFC1123Z", "Thu, 29 Feb 2024 13:00:00 +0100"), time.parse_ns("1/2/06 3pm", "2/29/24 12pm"), time.parse_rfc3339_ns("2024-02-29T12:00:00.5Z")]`,
    `[${NOON}, ${NOON}, 1709208000500000000]`,
  ],
  ["time.parse_rfc3339_ns(`2023-02-29T00:00:00Z`)", "eval_builtin_error"],
  ["time.date([0, `Mars/Olympus`])", "eval_builtin_error"],
  [
    `[time.date(time.add_date(${NOON}, 1, 0, 0)), time.diff(${NOON}, 0), time.parse_duration_ns("-1h0.5s")]`,
    "[[2025, 3, 1], [54, 1, 28, 12, 0, 0], -3600500000000]",
  ],
  [
    "[newton.time.days_between(`2024-03-01`, `2024-02-28`), newton.time.days_since(`2024-03-01`, `2024-02-28`)]",
    "[2, -2]",
  ],
  ["[newton.time.is_within_days(`2024-03-01`, `2024-02-28`, n) | some n in [1, 2]]", "[false, true]"],
  [
    "[newton.time.is_before(`2024-01-01`, `2024-01-01`), newton.time.is_after(`2024-01-02`, `2024-01-01`)]",
    "[false, true]",
  ],
  ["[newton.time.age_years(`2004-02-29`, day) | some day in [`2022-02-28`, `2022-03-01`]]", "[17, 18]"],
  ["newton.time.is_before(`2023-02-29`, `2024-01-01`)", "eval_builtin_error"],
];

describe("Rego's built-ins", () => {
  for (const [text, value] of CASES) {
    it(`gives ${text}`, () => {
      const result = ask(text);
      expect(value.startsWith("eval_") ? result.slice(0, value.length) : result).to.equal(value);
    });
  }

  it("has a case above, or a test of its own, for each", () => {
    const untested = [...BUILTINS.keys()].filter((name) => !CASES.some(([text]) => text.includes(`${name}(`)));
    expect(untested.filter((name) => !/^newton\.(identity|crypto|confidential|privacy)\./.test(name))).to.deep.equal(
      [],
    );
  });

  it("names each family in the manual", () => {
    const page = readFileSync("docs/rego.md", "utf8");
    const families = [...BUILTINS.keys()].filter((name) => name.includes(".") && !name.startsWith("internal."));
    expect(families.filter((name) => !page.includes(`${name.split(".")[0]}.`))).to.deep.equal([]);
  });

  it("recovers who signed a hash or a message, and refuses a signature that anyone could have made from another", () => {
    const wallet = new Wallet(id("a key for this test"));
    const signature = wallet.signingKey.sign(hashMessage("héllo"));
    const recover = (signed) => ask(`newton.crypto.ecdsa_recover_signer("${signed}", "${hashMessage("héllo")}")`);
    expect(recover(signature.serialized)).to.equal(`"${wallet.address}"`);
    expect(
      ask(`newton.crypto.ecdsa_recover_signer_personal("${Signature.from(signature).serialized}", "héllo")`),
    ).to.equal(`"${wallet.address}"`);
    const order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
    const twin = `${signature.r}${(order - BigInt(signature.s)).toString(16)}${(55 - signature.v).toString(16)}`;
    for (const bad of [twin, "0x1234", `0x${"00".repeat(64)}1b`]) expect(recover(bad)).to.match(/^eval_builtin_error/);
  });

  it("searches a private list in any case, and fails if there is none", () => {
    const data = {
      confidential: { blacklist: ["0xAB", "0xab", "0xcd"], allowlist: { count: 7, contains: { "0xab": false } } },
    };
    for (const family of ["newton.confidential", "newton.privacy"]) {
      const calls = [
        'blacklist.contains("0xaB")',
        'blacklist.contains("0x")',
        "blacklist.count()",
        'allowlist.contains("0xAB")',
        "allowlist.count()",
      ];
      expect(ask(`[${calls.map((call) => `${family}.${call}`)}]`, { data })).to.equal("[true, false, 2, false, 7]");
      expect(ask(`${family}.allowlist.contains("0xcd")`, { data })).to.contain("does not say");
      expect(ask(`${family}.blacklist.contains("0xcd")`)).to.contain("there is no blacklist");
    }
  });
});
