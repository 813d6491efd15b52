export { AllowAllCredentialsMatcher } from './allow-all-matcher.js'
export { DefaultCredentialsMatcher } from './default-matcher.js'
export {
  HashedCredentialsMatcher,
  Md2CredentialsMatcher,
  Md5CredentialsMatcher,
  Sha1CredentialsMatcher,
  Sha256CredentialsMatcher,
  Sha384CredentialsMatcher,
  Sha512CredentialsMatcher,
} from './hashed-matcher.js'
export {
  decoyCredentials,
  isBuiltInMatcher,
  judgeStoredPassword,
  type PasswordVerdict,
  type UpgradeService,
  upgradeServiceFor,
} from './matcher-traits.js'
export { PasswordMatcher } from './password-matcher.js'
export { SimpleCredentialsMatcher } from './simple-matcher.js'
