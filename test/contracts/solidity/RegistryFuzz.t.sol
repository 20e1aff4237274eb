// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Binding} from "../../../contracts/interfaces/IBindings.sol";
import {PolicyRegistry} from "../../../contracts/PolicyRegistry.sol";
import {Claim, Plain} from "./Plain.sol";
import {vm} from "./Vm.sol";

/// @notice This contract is the client.
contract RegistryFuzzTest {
    uint40 private constant NOW = 1_800_000_000;

    PolicyRegistry private _registry;

    function setUp() external {
        vm.warp(NOW);
        _registry = new PolicyRegistry();
    }

    function testFuzz_anAttestedCallIsSpentExactlyOnce(Claim memory c) external {
        bytes memory attestation = Plain.pack(c, address(_registry), _bind(c, 1, 1), 1);
        require(!_registry.isNonceUsed(address(this), c.nonce), "used before");
        require(_spends(c, attestation), "refused");
        require(_registry.isNonceUsed(address(this), c.nonce), "not used after");
        require(!_spends(c, attestation), "replayed");
    }

    function testFuzz_exactlyTheThresholdOfMembersMustSign(
        Claim memory c,
        uint8 size,
        uint8 threshold,
        uint8 signs
    ) external {
        size = 1 + (size % 6);
        threshold = 1 + (threshold % size);
        uint256 signers = signs % 2 ** size;
        bytes memory attestation = Plain.pack(c, address(_registry), _bind(c, threshold, size), signers);
        require(_spends(c, attestation) == (Plain.countBits(signers) == threshold), "threshold");
    }

    function testFuzz_noByteOfAnAttestationCanBeChanged(Claim memory c, uint256 index, uint8 flip) external {
        vm.assume(flip != 0);
        bytes memory attestation = Plain.pack(c, address(_registry), _bind(c, 2, 3), 5);
        attestation[index % attestation.length] ^= bytes1(flip);
        require(!_spends(c, attestation), "accepted");
        attestation[index % attestation.length] ^= bytes1(flip);
        require(_spends(c, attestation), "the original was refused");
    }

    function testFuzz_nothingCanBeAppendedToAnAttestation(Claim memory c, bytes memory tail) external {
        vm.assume(tail.length != 0);
        require(!_spends(c, bytes.concat(Plain.pack(c, address(_registry), _bind(c, 1, 2), 1), tail)), "accepted");
    }

    function testFuzz_noBitOfTheCallCanBeChanged(Claim memory c, uint8 part, uint8 bit) external {
        bytes memory attestation = Plain.pack(c, address(_registry), _bind(c, 1, 1), 1);
        if (part % 4 == 0) c.from = address(uint160(c.from) ^ uint160(1 << (bit % 160)));
        if (part % 4 == 1) c.to = address(uint160(c.to) ^ uint160(1 << (bit % 160)));
        if (part % 4 == 2) c.value ^= 1 << bit;
        if (part % 4 == 3) c.dataHash ^= bytes32(1 << uint256(bit));
        require(!_spends(c, attestation), "accepted");
    }

    function testFuzz_anAttestationIsGoodFromTheLongestLifeAheadUntilItsExpiry(
        Claim memory c,
        uint16 life,
        int24 ahead
    ) external {
        uint256[] memory keys = _bind(c, 1, 1);
        c.binding.maxLifetime = uint24(life) + 1;
        _registry.bind(c.binding, "");
        c.epoch = 2;
        int256 offset = ahead % 100_000;
        c.expiry = uint40(uint256(int256(uint256(NOW)) + offset));
        bool good = offset >= 0 && uint256(offset) <= uint256(c.binding.maxLifetime) + 300;
        require(_spends(c, Plain.pack(c, address(_registry), keys, 1)) == good, "window");
    }

    function testFuzz_aNonceUsesUpNoOther(uint88 nonce, uint8 bit, address other) external {
        vm.assume(other != address(this));
        _registry.cancelNonce(nonce);
        require(_registry.isNonceUsed(address(this), nonce), "own");
        require(!_registry.isNonceUsed(address(this), nonce ^ uint88(1 << (bit % 88))), "neighbour");
        require(!_registry.isNonceUsed(other, nonce), "another client's");
    }

    /// @dev Binds this contract, and overwrites the parts of `c` that the registry decides.
    function _bind(Claim memory c, uint8 threshold, uint256 size) private returns (uint256[] memory keys) {
        address[] memory members;
        (keys, members) = Plain.attesters(size, c.value);
        bytes32 templateId = _registry.registerTemplate(abi.encode(c.binding.templateId));
        bytes32 intentHash = keccak256(abi.encode(c.binding.intentHash));
        c.binding = Binding(templateId, intentHash, address(0), _registry.createAttesterSet(threshold, members), 600);
        _registry.bind(c.binding, "");
        (c.client, c.epoch, c.setVersion, c.expiry) = (address(this), 1, 1, NOW + (c.expiry % 600));
    }

    function _spends(Claim memory c, bytes memory attestation) private returns (bool success) {
        (success, ) = address(_registry).call(
            abi.encodeCall(_registry.spend, (attestation, c.from, c.to, c.value, c.dataHash))
        );
    }
}
