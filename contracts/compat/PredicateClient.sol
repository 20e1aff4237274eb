// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Spending} from "../libraries/Spending.sol";
import {Attestation} from "./IPredicateRegistry.sol";
import {PredicateAdapter} from "./PredicateAdapter.sol";

/// @notice Stands in for Predicate's mixin of the same name, whose attestations cover the arguments and the value.
abstract contract PredicateClient is PredicateAdapter {
    /// @dev Spends an attestation of this call.
    /// @return Always true. Anything else reverts, with an error that names the cause.
    function _authorizeTransaction(
        Attestation calldata attestation,
        bytes memory encodedSigAndArgs,
        address sender,
        uint256 value
    ) internal returns (bool) {
        bytes32 dataHash = keccak256(encodedSigAndArgs);
        bytes32 digest = Spending.spend(
            _boundRegistry(),
            attestation.signature,
            sender,
            address(this),
            value,
            dataHash
        );
        return _checkLabels(attestation, digest);
    }
}
