// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVerification} from "../interfaces/IVerification.sol";
import {Hashing} from "./Hashing.sol";

/// @notice Rebuilds an attester set from the entries at the end of a packed attestation.
library Signatures {
    /// @dev An entry is one of these tags, then a 20-byte address or a 64-byte EIP-2098 signature.
    uint256 private constant ABSENT = 0;
    uint256 private constant SIGNED = 1;

    /// @dev Half the order of secp256k1. Each signature has a twin with `s` above this, which EIP-2 rules out.
    uint256 private constant MAX_S = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0;

    /// @dev Each entry stands for one member, named or recovered. So if the hash is the set's own, every signer is a
    /// different member.
    /// @param offset Where the entries start.
    function members(
        bytes calldata attestation,
        uint256 offset,
        bytes32 digest
    ) internal view returns (bytes32 listHash, uint256 signatures) {
        // The offset and the count are bounded by the length of calldata.
        unchecked {
            while (offset < attestation.length) {
                uint256 tag;
                bytes32 body;
                assembly ("memory-safe") {
                    tag := byte(0, calldataload(add(attestation.offset, offset)))
                    body := calldataload(add(add(attestation.offset, offset), 1))
                }
                uint256 member;
                if (tag == SIGNED) {
                    bytes32 yParityAndS;
                    assembly ("memory-safe") {
                        yParityAndS := calldataload(add(add(attestation.offset, offset), 33))
                    }
                    member = recover(digest, body, yParityAndS);
                    offset += 65;
                    ++signatures;
                } else {
                    if (tag != ABSENT) revert IVerification.MalformedAttestation();
                    member = uint256(body) >> 96;
                    offset += 21;
                }
                listHash = Hashing.addMember(listHash, member);
            }
        }
        // An entry that is cut short was read past the end, and is caught here.
        if (offset != attestation.length) revert IVerification.MalformedAttestation();
    }

    /// @dev The address that made an EIP-2098 signature. It is `ecrecover` without the allocation.
    function recover(bytes32 digest, bytes32 r, bytes32 yParityAndS) internal view returns (uint256 signer) {
        uint256 s = (uint256(yParityAndS) << 1) >> 1;
        if (s > MAX_S) revert IVerification.MalformedSignature();
        assembly ("memory-safe") {
            let input := mload(0x40)
            mstore(input, digest)
            mstore(add(input, 0x20), add(27, shr(255, yParityAndS)))
            mstore(add(input, 0x40), r)
            mstore(add(input, 0x60), s)
            // The precompile writes nothing when it fails, which leaves this zero.
            mstore(0x00, 0)
            pop(staticcall(gas(), 1, input, 0x80, 0x00, 0x20))
            signer := mload(0x00)
        }
        if (signer == 0) revert IVerification.MalformedSignature();
    }
}
