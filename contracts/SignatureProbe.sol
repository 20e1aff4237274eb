// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";

/// @notice Checks a signature of a smart account that may not be deployed yet, as ERC-6492 describes. It is never
/// deployed itself: its creation code is run by `eth_call`, and always reverts with the answer.
contract SignatureProbe {
    /// @param answer What the account's `isValidSignature` returned. It is empty if that call failed.
    error Answered(bytes answer);

    constructor(address account, bytes32 digest, address factory, bytes memory deployment, bytes memory signature) {
        // An account that exists is asked as it is, so that the caller's own data cannot change its answer.
        if (account.code.length == 0) {
            // solhint-disable-next-line avoid-low-level-calls
            (bool deployed, ) = factory.call(deployment);
            if (!deployed) revert Answered("");
        }
        bytes memory question = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        (bool answered, bytes memory answer) = account.staticcall(question);
        if (!answered) revert Answered("");
        revert Answered(answer);
    }
}
