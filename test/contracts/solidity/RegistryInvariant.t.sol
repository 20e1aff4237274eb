// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Binding} from "../../../contracts/interfaces/IBindings.sol";
import {PolicyRegistry} from "../../../contracts/PolicyRegistry.sol";
import {Claim, Plain} from "./Plain.sol";
import {vm} from "./Vm.sol";

/// @notice Three clients and two set owners act in any order. A model says what each step must do.
contract Actors {
    struct Issued {
        Claim claim;
        bytes packed;
    }

    uint256 public constant CLIENTS = 3;
    PolicyRegistry public immutable REGISTRY = new PolicyRegistry();

    mapping(address client => uint24) public epochOf;
    mapping(address client => mapping(uint88 nonce => bool)) public used;
    Issued[] private _issued;
    mapping(address client => Binding) private _bindingOf;
    mapping(uint40 setId => uint24) private _versionOf;
    mapping(uint40 setId => uint256) private _seedOf;

    constructor() {
        for (uint40 setId = 1; setId <= 2; ++setId) {
            (, address[] memory members) = Plain.attesters(3, 0);
            vm.prank(address(uint160(setId)));
            REGISTRY.createAttesterSet(2, members);
            _versionOf[setId] = 1;
        }
        for (uint8 i; i < CLIENTS; ++i) rebind(i, i);
    }

    /// @dev Few templates, sets and nonces, so that old states come round again.
    function rebind(uint8 who, uint8 choice) public {
        address client = clientAt(who);
        bytes32 templateId = REGISTRY.registerTemplate(abi.encode(choice % 2));
        _bindingOf[client] = Binding(templateId, bytes32(uint256(1)), address(0), 1 + ((choice / 2) % 2), 600);
        vm.prank(client);
        REGISTRY.bind(_bindingOf[client], "");
        ++epochOf[client];
    }

    function voidAll(uint8 who) external {
        vm.prank(clientAt(who));
        REGISTRY.voidAttestations();
        ++epochOf[clientAt(who)];
    }

    function updateSet(bool second, bool otherMembers) external {
        uint40 setId = second ? 2 : 1;
        _seedOf[setId] = otherMembers ? 1 : 0;
        (, address[] memory members) = Plain.attesters(3, _seedOf[setId]);
        vm.prank(address(uint160(setId)));
        REGISTRY.updateAttesterSet(setId, 2, members);
        ++_versionOf[setId];
    }

    function wait(uint8 duration) external {
        vm.warp(vm.getBlockTimestamp() + duration);
    }

    function issue(uint8 who, uint8 nonce, uint8 life) public {
        Claim memory c;
        c.client = clientAt(who);
        c.binding = _bindingOf[c.client];
        (c.epoch, c.setVersion) = (epochOf[c.client], _versionOf[c.binding.setId]);
        (c.expiry, c.nonce) = (uint40(vm.getBlockTimestamp() + life), _nonce(nonce));
        (uint256[] memory keys, ) = Plain.attesters(3, _seedOf[c.binding.setId]);
        _issued.push(Issued(c, Plain.pack(c, address(REGISTRY), keys, 7 ^ (1 << (life % 3)))));
    }

    function issueAndSpend(uint8 who, uint8 nonce) external {
        issue(who, nonce, 100);
        spend(_issued.length - 1, who);
    }

    function spend(uint256 index, uint8 who) public {
        if (_issued.length == 0) return;
        index %= _issued.length;
        Claim storage c = _issued[index].claim;
        bool expected = clientAt(who) == c.client && isSpendable(index);
        vm.prank(clientAt(who));
        (bool success, ) = address(REGISTRY).call(
            abi.encodeCall(REGISTRY.spend, (_issued[index].packed, address(0), address(0), 0, 0))
        );
        require(success == expected, "spend disagrees with the model");
        if (success) used[c.client][c.nonce] = true;
    }

    function cancel(uint8 who, uint8 nonce) external {
        vm.prank(clientAt(who));
        (bool success, ) = address(REGISTRY).call(abi.encodeCall(REGISTRY.cancelNonce, (_nonce(nonce))));
        require(success != used[clientAt(who)][_nonce(nonce)], "cancel disagrees with the model");
        used[clientAt(who)][_nonce(nonce)] = true;
    }

    function issuedCount() external view returns (uint256) {
        return _issued.length;
    }

    function issuedAt(uint256 index) external view returns (address client, uint88 nonce, bytes memory packed) {
        return (_issued[index].claim.client, _issued[index].claim.nonce, _issued[index].packed);
    }

    function isSpendable(uint256 index) public view returns (bool) {
        Claim storage c = _issued[index].claim;
        bool current = c.epoch == epochOf[c.client] && c.setVersion == _versionOf[c.binding.setId];
        return current && !used[c.client][c.nonce] && vm.getBlockTimestamp() <= c.expiry;
    }

    function clientAt(uint256 index) public pure returns (address) {
        return address(uint160(0x1000 + (index % CLIENTS)));
    }

    /// @dev Eight nonces, on both sides of the edge of a bitmap word.
    function _nonce(uint8 choice) private pure returns (uint88) {
        return 252 + uint88(choice % 8);
    }
}

contract RegistryInvariantTest {
    Actors private _actors;

    function setUp() external {
        _actors = new Actors();
    }

    function targetContracts() external view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(_actors);
    }

    function invariant_anAttestationIsGoodOnlyWhileItIsCurrentUnexpiredAndUnused() external view {
        PolicyRegistry registry = _actors.REGISTRY();
        for (uint256 i; i < _actors.issuedCount(); ++i) {
            (address client, uint88 nonce, bytes memory packed) = _actors.issuedAt(i);
            (bool good, ) = address(registry).staticcall(
                abi.encodeCall(registry.check, (client, packed, address(0), address(0), 0, 0))
            );
            require(good == _actors.isSpendable(i), "check disagrees with the model");
            require(registry.isNonceUsed(client, nonce) == _actors.used(client, nonce), "a nonce changed by itself");
        }
    }

    function invariant_onlyItsOwnActsMoveAClientsEpoch() external view {
        for (uint256 i; i < _actors.CLIENTS(); ++i) {
            (, uint24 epoch, ) = _actors.REGISTRY().bindingOf(_actors.clientAt(i));
            require(epoch == _actors.epochOf(_actors.clientAt(i)), "epoch");
        }
    }
}
