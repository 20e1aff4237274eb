// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice Any `threshold` of `members` can sign together.
/// @param version Starts at 1 and rises with each update. An attestation is good for one version only.
/// @param members In ascending order.
struct AttesterSet {
    address owner;
    address pendingOwner;
    uint24 version;
    uint8 threshold;
    address[] members;
}

/// @title Attester sets
/// @notice Keeps k-of-n sets of attester keys. Anyone creates one and owns it.
interface IAttesterSets {
    /// @notice A set was created (version 1) or updated.
    event AttesterSetUpdated(uint40 indexed setId, uint24 version, uint8 threshold, address[] members);
    /// @notice The owner offered the set to `pendingOwner`, or withdrew the offer if that is zero.
    event AttesterSetOffered(uint40 indexed setId, address indexed pendingOwner);
    /// @notice `owner` created the set or accepted it.
    event AttesterSetTransferred(uint40 indexed setId, address indexed owner);

    error UnknownAttesterSet(uint256 setId);
    error NotSetOwner(uint40 setId, address owner);
    error NotPendingSetOwner(uint40 setId, address pendingOwner);
    error TooManyMembers(uint256 count, uint256 limit);
    error ThresholdOutOfRange(uint8 threshold, uint256 members);
    /// @notice `member` is zero, repeated or out of order.
    error MembersNotAscending(address member);

    /// @notice Creates a set that the caller owns. IDs count up from 1.
    /// @param members At most 32, in strictly ascending order.
    function createAttesterSet(uint8 threshold, address[] calldata members) external returns (uint40 setId);

    /// @notice Replaces the threshold and members. This voids all that the set had signed, even if nothing differs.
    function updateAttesterSet(uint40 setId, uint8 threshold, address[] calldata members) external;

    /// @notice Offers the set to `newOwner`, who must accept it. Zero withdraws the offer.
    function transferAttesterSet(uint40 setId, address newOwner) external;

    /// @notice Takes a set that was offered to the caller.
    function acceptAttesterSet(uint40 setId) external;

    /// @notice The set as it stands. Reverts if there is none.
    function attesterSet(uint40 setId) external view returns (AttesterSet memory);
}
