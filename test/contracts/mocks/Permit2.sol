// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";

struct TokenPermissions {
    address token;
    uint256 amount;
}

struct PermitTransferFrom {
    TokenPermissions permitted;
    uint256 nonce;
    uint256 deadline;
}

struct TransferDetails {
    address to;
    uint256 requestedAmount;
}

/// @notice Uniswap's Permit2 for single tokens, as its documentation describes it. Its code can be put at any address.
contract Permit2 {
    struct Allowance {
        uint160 amount;
        uint48 expiration;
        uint48 nonce;
    }

    struct PermitDetails {
        address token;
        uint160 amount;
        uint48 expiration;
        uint48 nonce;
    }

    struct PermitSingle {
        PermitDetails details;
        address spender;
        uint256 sigDeadline;
    }

    string private constant DETAILS = "PermitDetails(address token,uint160 amount,uint48 expiration,uint48 nonce)";
    string private constant PERMITTED = "TokenPermissions(address token,uint256 amount)";

    mapping(address owner => mapping(address token => mapping(address spender => Allowance))) public allowance;
    mapping(address owner => mapping(uint256 word => uint256)) public nonceBitmap;

    event Approval(
        address indexed owner,
        address indexed token,
        address indexed spender,
        uint160 amount,
        uint48 expiration
    );
    event Permit(
        address indexed owner,
        address indexed token,
        address indexed spender,
        uint160 amount,
        uint48 expiration,
        uint48 nonce
    );

    function approve(address token, address spender, uint160 amount, uint48 expiration) external {
        _set(allowance[msg.sender][token][spender], amount, expiration);
        emit Approval(msg.sender, token, spender, amount, expiration);
    }

    function permit(address owner, PermitSingle calldata single, bytes calldata signature) external {
        PermitDetails calldata details = single.details;
        bytes32 typeHash = keccak256(
            abi.encodePacked("PermitSingle(PermitDetails details,address spender,uint256 sigDeadline)", DETAILS)
        );
        bytes32 detailsHash = keccak256(abi.encode(keccak256(bytes(DETAILS)), details));
        _verify(
            owner,
            keccak256(abi.encode(typeHash, detailsHash, single.spender, single.sigDeadline)),
            single.sigDeadline,
            signature
        );
        Allowance storage stored = allowance[owner][details.token][single.spender];
        require(stored.nonce++ == details.nonce, "nonce");
        _set(stored, details.amount, details.expiration);
        emit Permit(owner, details.token, single.spender, details.amount, details.expiration, details.nonce);
    }

    function transferFrom(address from, address to, uint160 amount, address token) external {
        Allowance storage stored = allowance[from][token][msg.sender];
        require(block.timestamp <= stored.expiration, "expired");
        if (stored.amount != type(uint160).max) stored.amount -= amount;
        IERC20(token).transferFrom(from, to, amount);
    }

    function permitTransferFrom(
        PermitTransferFrom memory terms,
        TransferDetails memory details,
        address owner,
        bytes memory signature
    ) external {
        bytes32 typeHash = keccak256(
            abi.encodePacked(
                "PermitTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline)",
                PERMITTED
            )
        );
        _verify(owner, keccak256(_head(typeHash, terms)), terms.deadline, signature);
        _transfer(terms, details, owner);
    }

    function permitWitnessTransferFrom(
        PermitTransferFrom memory terms,
        TransferDetails memory details,
        address owner,
        bytes32 witness,
        string memory witnessType,
        bytes memory signature
    ) external {
        bytes32 typeHash = keccak256(
            abi.encodePacked(
                "PermitWitnessTransferFrom(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline,",
                witnessType
            )
        );
        _verify(owner, keccak256(abi.encodePacked(_head(typeHash, terms), witness)), terms.deadline, signature);
        _transfer(terms, details, owner);
    }

    function _set(Allowance storage stored, uint160 amount, uint48 expiration) private {
        stored.amount = amount;
        stored.expiration = expiration == 0 ? uint48(block.timestamp) : expiration;
    }

    function _transfer(PermitTransferFrom memory terms, TransferDetails memory details, address owner) private {
        uint256 bit = 1 << (terms.nonce & 255);
        require(nonceBitmap[owner][terms.nonce >> 8] & bit == 0, "nonce");
        require(details.requestedAmount <= terms.permitted.amount, "amount");
        nonceBitmap[owner][terms.nonce >> 8] |= bit;
        IERC20(terms.permitted.token).transferFrom(owner, details.to, details.requestedAmount);
    }

    function _head(bytes32 typeHash, PermitTransferFrom memory terms) private view returns (bytes memory) {
        bytes32 permitted = keccak256(abi.encode(keccak256(bytes(PERMITTED)), terms.permitted));
        return abi.encode(typeHash, permitted, msg.sender, terms.nonce, terms.deadline);
    }

    function _verify(address owner, bytes32 hash, uint256 deadline, bytes memory signature) private view {
        bytes32 domainType = keccak256("EIP712Domain(string name,uint256 chainId,address verifyingContract)");
        bytes32 domain = keccak256(abi.encode(domainType, keccak256("Permit2"), block.chainid, this));
        require(block.timestamp <= deadline, "deadline");
        require(
            SignatureChecker.isValidSignatureNow(
                owner,
                keccak256(abi.encodePacked(hex"1901", domain, hash)),
                signature
            ),
            "signature"
        );
    }
}

/// @notice x402's shared spender, which pays a Permit2 signature to the address in its witness and to nobody else.
contract X402Proxy {
    struct Witness {
        address to;
        uint256 validAfter;
    }

    Permit2 public constant PERMIT2 = Permit2(0x000000000022D473030F116dDEE9F6B43aC78BA3);

    function settle(
        PermitTransferFrom memory terms,
        address owner,
        Witness memory witness,
        bytes memory signature
    ) external {
        require(block.timestamp >= witness.validAfter, "early");
        PERMIT2.permitWitnessTransferFrom(
            terms,
            TransferDetails(witness.to, terms.permitted.amount),
            owner,
            keccak256(abi.encode(keccak256("Witness(address to,uint256 validAfter)"), witness)),
            "Witness witness)TokenPermissions(address token,uint256 amount)Witness(address to,uint256 validAfter)",
            signature
        );
    }
}
