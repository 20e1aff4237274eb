// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Binding} from "../../../contracts/interfaces/IBindings.sol";
import {vm} from "./Vm.sol";

struct Claim {
    Binding binding;
    bytes32 evidenceHash;
    address client;
    address from;
    address to;
    uint256 value;
    bytes32 dataHash;
    uint24 epoch;
    uint24 setVersion;
    uint40 expiry;
    uint88 nonce;
}

/// @notice The attestation format in plain Solidity, written from its description and sharing no code with the registry.
library Plain {
    string private constant BINDING =
        "Binding(bytes32 templateId,bytes32 intentHash,uint40 setId,uint24 epoch,uint24 maxLifetime)";
    string private constant HEAD = "(Binding binding,bytes32 evidenceHash,address client,address from,";
    string private constant TAIL = "uint24 setVersion,uint40 expiry,uint88 nonce)";

    function bindingHash(Claim memory c) internal pure returns (bytes32) {
        Binding memory b = c.binding;
        return
            keccak256(
                abi.encode(keccak256(bytes(BINDING)), b.templateId, b.intentHash, b.setId, c.epoch, b.maxLifetime)
            );
    }

    function structHash(Claim memory c) internal pure returns (bytes32) {
        bytes32 typeHash = keccak256(
            abi.encodePacked("Attestation", HEAD, "address to,uint256 value,bytes32 dataHash,", TAIL, BINDING)
        );
        bytes memory head = abi.encode(typeHash, bindingHash(c), c.evidenceHash, c.client, c.from);
        return keccak256(bytes.concat(head, abi.encode(c.to, c.value, c.dataHash, c.setVersion, c.expiry, c.nonce)));
    }

    function whoOnlyHash(Claim memory c) internal pure returns (bytes32) {
        bytes32 typeHash = keccak256(abi.encodePacked("WhoOnlyAttestation", HEAD, TAIL, BINDING));
        return
            keccak256(
                abi.encode(typeHash, bindingHash(c), c.evidenceHash, c.client, c.from, c.setVersion, c.expiry, c.nonce)
            );
    }

    function digest(Claim memory c, address registry) internal view returns (bytes32) {
        bytes32 typeHash = keccak256(
            "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
        );
        bytes32 domain = keccak256(
            abi.encode(typeHash, keccak256("PolicyRegistry"), keccak256("1"), block.chainid, registry)
        );
        return keccak256(abi.encodePacked(hex"1901", domain, structHash(c)));
    }

    function header(Claim memory c, bytes2 kind) internal pure returns (bytes memory) {
        return abi.encodePacked(kind, c.binding.setId, c.epoch, c.binding.maxLifetime, c.setVersion, c.expiry, c.nonce);
    }

    /// @param signs A bit for each key, set if it signs.
    function entries(bytes32 hash, uint256[] memory keys, uint256 signs) internal pure returns (bytes memory packed) {
        for (uint256 i; i < keys.length; ++i) {
            if ((signs >> i) & 1 == 0) {
                packed = abi.encodePacked(packed, uint8(0), vm.addr(keys[i]));
            } else {
                (uint8 v, bytes32 r, bytes32 s) = vm.sign(keys[i], hash);
                packed = abi.encodePacked(packed, uint8(1), r, uint256(s) | (uint256(v - 27) << 255));
            }
        }
    }

    function pack(
        Claim memory c,
        address registry,
        uint256[] memory keys,
        uint256 signs
    ) internal view returns (bytes memory) {
        return abi.encodePacked(header(c, 0x0100), c.evidenceHash, entries(digest(c, registry), keys, signs));
    }

    /// @dev Keys in ascending order of address, and those addresses.
    function attesters(
        uint256 count,
        uint256 seed
    ) internal pure returns (uint256[] memory keys, address[] memory members) {
        keys = new uint256[](count);
        members = new address[](count);
        for (uint256 i; i < count; ++i) {
            uint256 key = uint256(keccak256(abi.encode(seed, i))) >> 8;
            uint256 place = i;
            for (; place > 0 && members[place - 1] > vm.addr(key); --place) {
                (keys[place], members[place]) = (keys[place - 1], members[place - 1]);
            }
            (keys[place], members[place]) = (key, vm.addr(key));
        }
    }

    function countBits(uint256 bits) internal pure returns (uint256 count) {
        for (; bits != 0; bits >>= 1) count += bits & 1;
    }
}
