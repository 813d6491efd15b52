import { randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Permission } from '../authz/contracts.js'
import { Grants, PermissionSet } from '../authz/grants.js'
import { loadEnvironment } from '../environment.js'
import { ConfigurationError } from '../errors.js'
import { Principals } from '../support/principals.js'
import { type TestUser as Impersonated, testHooks } from '../web/handle.js'

export interface TestUser {
  principal: string
  /** With neither these nor `permissions`, a request has what the realms give the principal. */
  roles?: readonly string[]
  permissions?: readonly (string | Permission)[]
  /** Remembered, and not authenticated. */
  remembered?: boolean
}

const HEADER = 'x-shiro-test-ticket'

/** A request holds only a random ticket. Who it stands for is in this process's memory, and nowhere else. */
const tickets = new LRUCache<string, Impersonated>({ maxSize: 10_000, sizeCalculation: () => 1 })

/**
 * A supertest plugin that sends a request as a user. The application must run in the same process.
 *
 * @example await request(app).get('/admin').use(asUser({ principal: 'ann', roles: ['admin'] })).expect(200)
 */
export function asUser(user: string | TestUser): (request: { set(name: string, value: string): unknown }) => void {
  const impersonated = read(user)
  testHooks.userFor ??= ({ headers }) => tickets.get(String(headers[HEADER]))
  return (request) => {
    const ticket = randomBytes(32).toString('base64url')
    tickets.set(ticket, impersonated)
    request.set(HEADER, ticket)
  }
}

/**
 * Runs a function with a user as the Subject that `getSubject()` gives, and returns its result.
 *
 * @example runAs({ principal: 'ann', permissions: ['doc:*'] }, () => deleteDocument(7))
 */
export function runAs<Result>(user: string | TestUser, work: () => Result): Result {
  const { principal, grants = Grants.none, remembered } = read(user)
  const subject = loadEnvironment({ ini: '' }).securityManager.createSubject()
  subject.assume(new Principals([['testing', principal]]), !remembered, grants)
  return subject.execute(work)
}

function read(user: string | TestUser): Impersonated {
  if (process.env.NODE_ENV === 'production') {
    throw new ConfigurationError('express-shiro/testing cannot be used while NODE_ENV is "production".')
  }
  const {
    principal,
    roles,
    permissions,
    remembered = false,
    ...others
  }: TestUser = typeof user === 'string' ? { principal: user } : user
  if (Object.keys(others).length > 0)
    throw new TypeError('a test user has only principal, roles, permissions and remembered')
  if (typeof principal !== 'string' || principal === '') throw new TypeError('a test user needs a principal')
  if (![roles, permissions].every((list) => list === undefined || Array.isArray(list))) {
    throw new TypeError('roles and permissions are lists')
  }
  const grants =
    roles || permissions
      ? new Grants([{ roles: new Set(roles), sets: [new PermissionSet(permissions ?? [])] }])
      : undefined
  return { principal, grants, remembered }
}
