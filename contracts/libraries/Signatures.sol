// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVerification} from "../interfaces/IVerification.sol";
import {Hashing} from "./Hashing.sol";
import {Packing} from "./Packing.sol";

/// @notice Rebuilds an attester set from the entries at the end of a packed attestation.
library Signatures {
    /// @dev Half the order of secp256k1. Each signature has a twin with `s` above this, which EIP-2 rules out.
    uint256 private constant MAX_S = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0;
    uint256 private constant S_BITS = type(uint256).max >> 1;

    /// @dev Each entry stands for one member, named or recovered. So if the hash is the set's own, every signer is a
    /// different member.
    /// @param offset Where the entries start. The caller has checked that it is within `attestation`.
    function members(
        bytes calldata attestation,
        uint256 offset,
        bytes32 digest
    ) internal view returns (bytes32 listHash, uint256 signatures) {
        // The offset and the count are bounded by the length of calldata.
        unchecked {
            while (offset < attestation.length) {
                bytes32 entry = Packing.word(attestation, offset);
                uint256 tag = uint256(entry) >> 248;
                address member;
                if (tag == Packing.SIGNED) {
                    offset += 65;
                    if (offset > attestation.length) revert IVerification.MalformedAttestation();
                    member = recover(
                        digest,
                        Packing.word(attestation, offset - 64),
                        Packing.word(attestation, offset - 32)
                    );
                    ++signatures;
                } else {
                    if (tag != Packing.ABSENT) revert IVerification.MalformedAttestation();
                    offset += 21;
                    if (offset > attestation.length) revert IVerification.MalformedAttestation();
                    member = address(bytes20(entry << 8));
                }
                listHash = Hashing.addMember(listHash, member);
            }
        }
    }

    /// @dev The signer of an EIP-2098 signature. It is `ecrecover` without the allocation.
    function recover(bytes32 digest, bytes32 r, bytes32 yParityAndS) internal view returns (address signer) {
        uint256 s = uint256(yParityAndS) & S_BITS;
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
        if (signer == address(0)) revert IVerification.MalformedSignature();
    }
}
