//! Has `jsonwebtoken` check signatures with ring, which TLS uses, so that one library serves both.

use jsonwebtoken::crypto::{CryptoProvider, JwtVerifier, KeyUtils};
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, DecodingKeyKind};
use ring::signature::{self as algorithms, RsaParameters, RsaPublicKeyComponents};
use ring::signature::{UnparsedPublicKey, VerificationAlgorithm};

static PROVIDER: CryptoProvider = CryptoProvider {
    signer_factory: |_, _| Err(ErrorKind::InvalidAlgorithm.into()),
    verifier_factory: |&algorithm, key| Ok(Box::new(Verifier { algorithm, key: key.clone() })),
    key_utils: KeyUtils::new_unimplemented(),
};

pub(super) fn install() {
    _ = PROVIDER.install_default();
}

struct Verifier {
    algorithm: Algorithm,
    key: DecodingKey,
}

impl Verifier {
    /// RFC 7518 §3.3 and §3.5: an RSA key has at least 2,048 bits.
    fn rsa(&self) -> Option<&'static RsaParameters> {
        Some(match self.algorithm {
            Algorithm::RS256 => &algorithms::RSA_PKCS1_2048_8192_SHA256,
            Algorithm::RS384 => &algorithms::RSA_PKCS1_2048_8192_SHA384,
            Algorithm::RS512 => &algorithms::RSA_PKCS1_2048_8192_SHA512,
            Algorithm::PS256 => &algorithms::RSA_PSS_2048_8192_SHA256,
            Algorithm::PS384 => &algorithms::RSA_PSS_2048_8192_SHA384,
            Algorithm::PS512 => &algorithms::RSA_PSS_2048_8192_SHA512,
            _ => return None,
        })
    }

    fn check(&self, message: &[u8], signature: &[u8]) -> Option<()> {
        match self.key.kind() {
            DecodingKeyKind::RsaModulusExponent { n, e } => {
                // Some issuers keep the sign octet of a DER integer.
                let [n, e] = [n, e].map(|number| number.strip_prefix(&[0]).unwrap_or(number));
                RsaPublicKeyComponents { n, e }.verify(self.rsa()?, message, signature).ok()
            }
            DecodingKeyKind::SecretOrDer(key) => {
                let algorithm: &dyn VerificationAlgorithm = match self.algorithm {
                    Algorithm::ES256 => &algorithms::ECDSA_P256_SHA256_FIXED,
                    Algorithm::ES384 => &algorithms::ECDSA_P384_SHA384_FIXED,
                    Algorithm::EdDSA => &algorithms::ED25519,
                    _ => self.rsa()?,
                };
                UnparsedPublicKey::new(algorithm, key).verify(message, signature).ok()
            }
        }
    }
}

impl signature::Verifier<Vec<u8>> for Verifier {
    fn verify(&self, message: &[u8], signature: &Vec<u8>) -> Result<(), signature::Error> {
        self.check(message, signature).ok_or_else(signature::Error::new)
    }
}

impl JwtVerifier for Verifier {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}
