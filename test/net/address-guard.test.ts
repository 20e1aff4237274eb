import { expect } from "chai";
import { blockedReason } from "../../src/net/address-guard.js";

describe("the address guard", () => {
  it("blocks every kind of address that is not public", () => {
    const v4 =
      "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.1.1 172.16.0.1 192.168.1.1 198.18.0.1 224.0.0.1 255.255.255.255";
    const v6 = ":: ::1 fe80::1 fc00::1 fec0::1 ff02::1 ::ffff:10.0.0.1 ::a00:1 64:ff9b::a00:1 2002:a00:1:: 2001::1";
    for (const address of `${v4} ${v6}`.split(" ")) expect(blockedReason(address, []), address).to.be.a("string");
  });

  it("lets public addresses and the operator's ranges through", () => {
    for (const address of ["93.184.216.34", "2606:2800:220:1::1", "::ffff:93.184.216.34", "10.1.2.3"]) {
      expect(blockedReason(address, ["10.1.0.0/16", "::1/128"]), address).to.equal(undefined);
    }
    expect(blockedReason("10.2.0.1", ["10.1.0.0/16"])).to.be.a("string");
  });
});
