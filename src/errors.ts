export type ErrorCode =
  | 'ERR_SHIRO_CONFIGURATION'
  | 'ERR_SHIRO_AUTHENTICATION'
  | 'ERR_SHIRO_UNKNOWN_ACCOUNT'
  | 'ERR_SHIRO_INCORRECT_CREDENTIALS'
  | 'ERR_SHIRO_EXPIRED_CREDENTIALS'
  | 'ERR_SHIRO_DISABLED_ACCOUNT'
  | 'ERR_SHIRO_LOCKED_ACCOUNT'
  | 'ERR_SHIRO_EXCESSIVE_ATTEMPTS'
  | 'ERR_SHIRO_UNSUPPORTED_TOKEN'
  | 'ERR_SHIRO_REFUSED'
  | 'ERR_SHIRO_SECOND_FACTOR_REQUIRED'
  | 'ERR_SHIRO_ENROLMENT_REQUIRED'
  | 'ERR_SHIRO_RECENT_LOGIN_REQUIRED'
  | 'ERR_SHIRO_REMOVED_PASSKEY'
  | 'ERR_SHIRO_WEAK_PASSWORD'
  | 'ERR_SHIRO_UNAUTHENTICATED'
  | 'ERR_SHIRO_UNAUTHORIZED'
  | 'ERR_SHIRO_INVALID_PERMISSION'
  | 'ERR_SHIRO_INVALID_REQUEST'
  | 'ERR_SHIRO_DISABLED_SESSION'
  | 'ERR_SHIRO_NO_SUBJECT'
  | 'ERR_SHIRO_UNAVAILABLE'
  | 'ERR_SHIRO_CRYPTO'
  | 'ERR_SHIRO_UNKNOWN_ALGORITHM'
  | 'ERR_SHIRO_UNKNOWN_KEY'

/** The base of every error here. `code` is stable; messages may change. */
export abstract class ShiroError extends Error {
  abstract readonly code: ErrorCode

  constructor(message?: string, options?: { cause?: unknown }) {
    super(message, options)
    this.name = new.target.name
  }
}

// As NestJS and other readers of http-errors look for them. On the prototype, so that a subclass may have its own.
Object.defineProperties(ShiroError.prototype, {
  statusCode: {
    configurable: true,
    get(this: { status?: number }) {
      return this.status
    },
    set(value: unknown) {
      Object.defineProperty(this, 'statusCode', { value, writable: true, enumerable: true, configurable: true })
    },
  },
  // A message may say that an account exists, or quote a database.
  expose: { value: false, writable: true, configurable: true },
})

/** A mistake in the configuration. The message starts with `file:line`. */
export class ConfigurationError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_CONFIGURATION'
  readonly file: string | undefined
  readonly line: number | undefined
  /** The message without its place. */
  readonly reason: string

  constructor(reason: string, options: { file?: string; line?: number; cause?: unknown } = {}) {
    super(withPlace(reason, options.file, options.line), options.cause === undefined ? {} : { cause: options.cause })
    this.file = options.file
    this.line = options.line
    this.reason = reason
  }
}

/** @internal */
export function withPlace(message: string, file: string | undefined, line: number | undefined): string {
  if (line === undefined) return file === undefined ? message : `${file}: ${message}`
  return `${file === undefined ? 'line ' : `${file}:`}${line}: ${message}`
}

/** A login was refused. Realms throw the subclasses to say why. */
export class AuthenticationError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_AUTHENTICATION'
  readonly status: number = 401
}

export class UnknownAccountError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_UNKNOWN_ACCOUNT'
}

export class IncorrectCredentialsError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_INCORRECT_CREDENTIALS'
}

export class ExpiredCredentialsError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_EXPIRED_CREDENTIALS'
}

export class DisabledAccountError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_DISABLED_ACCOUNT'
}

export class LockedAccountError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_LOCKED_ACCOUNT'
}

export class ExcessiveAttemptsError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_EXCESSIVE_ATTEMPTS'
}

export class UnsupportedTokenError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_UNSUPPORTED_TOKEN'
}

/**
 * A refusal whose text is meant for the visitor. Pages show it, and JSON has it as `detail`.
 *
 * @example throw new RefusedError('Your trial has ended.')
 */
export class RefusedError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_REFUSED'

  constructor(text: string, options?: { cause?: unknown }) {
    if (typeof text !== 'string' || text === '') throw new TypeError('a RefusedError takes the text for the visitor')
    super(text, options)
  }
}

/** The first step was right. `subject.completeLogin()` takes the second. */
export class SecondFactorRequiredError extends AuthenticationError {
  override readonly code: ErrorCode = 'ERR_SHIRO_SECOND_FACTOR_REQUIRED'
  /** The kinds that the user has, such as `totp`. */
  readonly factors: readonly string[]

  constructor(factors: readonly string[]) {
    super('A second factor is needed.')
    this.factors = factors
  }
}

/** A new password breaks the policy. */
export class WeakPasswordError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_WEAK_PASSWORD'
  readonly status: number = 400
  /** Which rule it breaks. */
  readonly rule: string

  constructor(message: string, rule: string) {
    super(message)
    this.rule = rule
  }
}

/** A check failed. */
export abstract class AuthorizationError extends ShiroError {
  abstract readonly status: number
}

/** A check failed because nobody is logged in. */
export class UnauthenticatedError extends AuthorizationError {
  readonly code: ErrorCode = 'ERR_SHIRO_UNAUTHENTICATED'
  readonly status: number = 401
}

/** A check failed, and logging in again would not help. */
export class UnauthorizedError extends AuthorizationError {
  readonly code: ErrorCode = 'ERR_SHIRO_UNAUTHORIZED'
  readonly status: number = 403
}

export class InvalidPermissionError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_INVALID_PERMISSION'
}

/** A request that is malformed, ambiguous or too large. */
export class InvalidRequestError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_INVALID_REQUEST'
  readonly status: number

  constructor(message: string, status = 400) {
    super(message)
    this.status = status
  }
}

/** A session was asked for where none may be created. */
export class DisabledSessionError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_DISABLED_SESSION'
}

/** A Subject was asked for where none is bound. */
export class NoSubjectError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_NO_SUBJECT'
}

/** A realm, cache or store broke or did not answer. Never a wrong password. */
export class UnavailableError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_UNAVAILABLE'
  readonly status: number = 503
}

/** A malformed hash, a cost past its limit, a bad key or damaged ciphertext. */
export class CryptoError extends ShiroError {
  readonly code: ErrorCode = 'ERR_SHIRO_CRYPTO'
}

export class UnknownAlgorithmError extends CryptoError {
  override readonly code: ErrorCode = 'ERR_SHIRO_UNKNOWN_ALGORITHM'
}

/** A stored value names an id that the key ring does not hold. */
export class UnknownKeyError extends CryptoError {
  override readonly code: ErrorCode = 'ERR_SHIRO_UNKNOWN_KEY'
}
