// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Binding} from "../../../contracts/interfaces/IBindings.sol";
import {IPolicyRegistry} from "../../../contracts/interfaces/IPolicyRegistry.sol";
import {PolicyClient} from "../../../contracts/PolicyClient.sol";

/// @notice Every internal function of the mixin, open to anyone.
contract OpenClient is PolicyClient {
    event Ran(bytes32 digest);

    function bindPolicy(IPolicyRegistry registry, Binding calldata binding, bytes calldata intent) external {
        _bindPolicy(registry, binding, intent);
    }

    function run(bytes calldata data, bytes calldata attestation) external payable {
        emit Ran(_requireAttestation(attestation, data));
    }

    function enter(bytes calldata attestation) external payable {
        emit Ran(_requireWhoOnlyAttestation(attestation));
    }

    function cancelAttestation(uint88 nonce) external {
        _cancelAttestation(nonce);
    }

    function voidAttestations() external {
        _voidAttestations();
    }
}

contract FixedClient is OpenClient {
    IPolicyRegistry private immutable REGISTRY;

    constructor(IPolicyRegistry registry) {
        REGISTRY = registry;
    }

    function policyRegistry() public view override returns (IPolicyRegistry) {
        return REGISTRY;
    }
}

contract InitializedClient is OpenClient, Initializable {
    constructor() {
        _disableInitializers();
    }

    function initialize(IPolicyRegistry registry, Binding calldata binding) external initializer {
        _bindPolicy(registry, binding, "");
    }
}

contract Proxies {
    event Made(address instance);

    function clone(address implementation, bytes calldata initialize) external {
        address instance = Clones.clone(implementation);
        Address.functionCall(instance, initialize);
        emit Made(instance);
    }

    function proxy(address implementation, bytes calldata initialize) external {
        emit Made(address(new ERC1967Proxy(implementation, initialize)));
    }
}

/// @notice Makes a call, and makes it again from inside as soon as it is paid.
contract Reentrant {
    address private _target;
    bytes private _data;

    event Reentered(bool success, bytes result);

    receive() external payable {
        address target = _target;
        if (target == address(0)) return;
        delete _target;
        (bool success, bytes memory result) = target.call(_data);
        emit Reentered(success, result);
    }

    function forward(address target, bytes calldata data) external payable {
        Address.functionCallWithValue(target, data, msg.value);
    }

    function forwardTwice(address target, bytes calldata data) external {
        (_target, _data) = (target, data);
        Address.functionCall(target, data);
    }
}

/// @notice Accepts what its owner's key signed, until it is told not to.
contract ContractSigner {
    address private immutable OWNER;
    bool public refusing;

    constructor(address owner) {
        OWNER = owner;
    }

    function refuse() external {
        refusing = true;
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        require(!refusing && ECDSA.recover(digest, signature) == OWNER, "refused");
        return this.isValidSignature.selector;
    }
}

/// @dev Deploys a `ContractSigner` at an address that follows from its owner, as a smart account's factory does.
contract SignerFactory {
    function deploy(address owner) external returns (ContractSigner) {
        return new ContractSigner{salt: 0}(owner);
    }
}
