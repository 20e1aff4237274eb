import { expect } from "chai";
import { ask, decided } from "../support/rego.js";

const RECORD = {
  status: "approved",
  address_country_code: "US",
  address_subdivision: "CA",
  birthdate: "2005-06-15",
  issue_date: "2026-01-01",
  expiration_date: "2030-06-15",
  reference_date: "2026-06-15",
};

const kyc = (call, changes = {}) =>
  ask(`newton.identity.kyc.${call}`, { data: { identity: { ...RECORD, ...changes } } });

describe("the KYC built-ins", () => {
  const BOUNDARIES = [
    ["age_gte(21)", {}, ["2026-06-14", "2026-06-15", "2026-06-16"], "false true true"],
    ["age_gte(18)", { birthdate: "2008-02-29" }, ["2026-02-28", "2026-03-01", "2026-03-02"], "false true true"],
    ["age_gte(20)", { birthdate: "2008-02-29" }, ["2028-02-28", "2028-02-29", "2028-03-01"], "false true true"],
    ["not_expired()", {}, ["2030-06-14", "2030-06-15", "2030-06-16"], "true false false"],
    ["valid_for(365)", {}, ["2029-06-14", "2029-06-15", "2029-06-16"], "true true false"],
    ["issued_since(90)", {}, ["2026-03-31", "2026-04-01", "2026-04-02"], "false true true"],
  ];
  for (const [call, changes, days, results] of BOUNDARIES) {
    it(`gives ${call} on the day before, on and after ${days[1]}`, () => {
      expect(days.map((day) => kyc(call, { ...changes, reference_date: day })).join(" ")).to.equal(results);
    });
  }

  it("approves one status only", () => {
    const statuses = [
      "created",
      "pending",
      "completed",
      "approved",
      "failed",
      "expired",
      "declined",
      "needs review",
      undefined,
    ];
    expect(statuses.filter((status) => kyc("check_approved()", { status }) === "true")).to.deep.equal(["approved"]);
  });

  it("matches countries and subdivisions", () => {
    const calls = [
      'address_in_countries(["DE", "US"])',
      'address_in_countries(["CA"])',
      'address_in_subdivision(["US-OR", "us-ca"])',
      'address_in_subdivision(["US-OR", "GB-ENG"])',
      'address_not_in_subdivision(["US-NY"])',
      'address_not_in_subdivision(["US-CA"])',
    ];
    for (const changes of [{}, { address_country_code: "us", address_subdivision: "us-ca" }]) {
      expect(calls.map((call) => kyc(call, changes)).join(" ")).to.equal("true false true false true false");
    }
  });

  const ERRORS = [
    ...["address_in_countries", "address_in_subdivision", "address_not_in_subdivision"].flatMap((name) => {
      const isCountry = name.endsWith("countries");
      const good = `${name}(["${isCountry ? "US" : "US-NY"}"])`;
      return [
        [`${name}([])`, {}, "the list is empty"],
        ...["New York", "United States", isCountry ? "UK" : "US-NYC", isCountry ? "US-NY" : "NY"].map((code) => [
          `${name}(["${code}"])`,
          {},
          "item 0 of the list is not an ISO",
        ]),
        [good, { address_country_code: "" }, "address_country_code is empty"],
        [good, { address_country_code: "USA" }, "address_country_code is not an ISO"],
        ...(isCountry
          ? []
          : [
              [good, { address_subdivision: "" }, "address_subdivision is empty"],
              [good, { address_subdivision: "New York" }, "address_subdivision is not an ISO"],
            ]),
      ];
    }),
    ...Object.entries({ age_gte: "birthdate", valid_for: "expiration_date", issued_since: "issue_date" }).flatMap(
      ([name, field]) => [
        [`${name}(-1)`, {}, "must be positive"],
        [`${name}(0)`, {}, "must be positive"],
        [`${name}("18")`, {}, "must be integer number"],
        [`${name}(1)`, { [field]: "03/04/2001" }, `${field} is not a date`],
        [`${name}(1)`, { [field]: "2001-02-29" }, `${field} is not a date`],
        [`${name}(1)`, { reference_date: "today" }, "reference_date is not a date"],
      ],
    ),
    ["not_expired()", { expiration_date: "never" }, "expiration_date is not a date"],
  ];
  for (const [call, changes, cause] of ERRORS) {
    it(`fails ${call} on ${JSON.stringify(changes)}, even under not`, () => {
      const identity = { ...RECORD, ...changes };
      expect(ask(`newton.identity.kyc.${call}`, { data: { identity }, strict: false })).to.equal("undefined");
      expect(decided(`allow if not newton.identity.kyc.${call}`, { identity }))
        .to.contain(": error: ")
        .and.contain(cause);
    });
  }

  it("gets any field, and nothing for one that is absent", () => {
    const get = (name) => ask(`newton.identity.get("${name}")`, { data: { identity: { ...RECORD, score: 7 } } });
    expect([get("status"), get("score"), get("height")]).to.deep.equal(['"approved"', "7", "undefined"]);
  });

  it("needs a record only once a check runs", () => {
    const policy = 'allow if input.chain_id == 1\nallow if not newton.identity.get("banned")';
    expect(decided(policy, { chain_id: 1 })).to.equal("pass");
    expect(decided(policy, { chain_id: 2 })).to.contain("the caller has no identity record");
  });

  it("takes today from the attester's clock, whatever the record says", () => {
    const at = (day) =>
      decided("allow if newton.identity.kyc.age_gte(21)", {
        identity: { ...RECORD, reference_date: "2099-01-01" },
        now: Date.parse(day) / 1000,
      });
    expect(at("2026-06-14T23:59:59Z")).to.contain("failed");
    expect(at("2026-06-15T00:00:00Z")).to.equal("pass");
  });
});
