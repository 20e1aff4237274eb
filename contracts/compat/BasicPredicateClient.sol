// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attestation} from "./IPredicateRegistry.sol";
import {PredicateAdapter} from "./PredicateAdapter.sol";

/// @notice Stands in for Predicate's mixin of the same name, whose attestations cover the sender alone.
abstract contract BasicPredicateClient is PredicateAdapter {
    /// @dev Spends a who-only attestation of `sender`.
    /// @return Always true. Anything else reverts, with an error that names the cause.
    function _authorizeTransaction(Attestation calldata attestation, address sender) internal returns (bool) {
        return _checkLabels(attestation, _boundRegistry().spendWhoOnly(attestation.signature, sender));
    }
}
