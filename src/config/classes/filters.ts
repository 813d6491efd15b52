import { PageSettings } from '../../subject/page-settings.js'
import { AuthenticationFilter, AuthorizationFilter } from '../../web/filters/access-filter.js'
import { AnonymousFilter } from '../../web/filters/anon.js'
import { BasicHttpAuthenticationFilter } from '../../web/filters/basic.js'
import { BearerHttpAuthenticationFilter } from '../../web/filters/bearer.js'
import { CsrfFilter, NoCsrfFilter } from '../../web/filters/csrf.js'
import { FormAuthenticationFilter } from '../../web/filters/form.js'
import { InvalidRequestFilter } from '../../web/filters/invalid-request.js'
import { IpFilter } from '../../web/filters/ip.js'
import { LogoutFilter } from '../../web/filters/logout.js'
import { NoAccessFilter } from '../../web/filters/no-access.js'
import { NoSessionCreationFilter } from '../../web/filters/no-session-creation.js'
import { PassThruAuthenticationFilter } from '../../web/filters/pass-thru.js'
import { AnyPermissionFilter, PermissionsAuthorizationFilter } from '../../web/filters/perms.js'
import { PortFilter } from '../../web/filters/port.js'
import { MfaFilter, RecentLoginFilter } from '../../web/filters/proof-filters.js'
import { HttpMethodPermissionFilter } from '../../web/filters/rest.js'
import { AnyRoleFilter, RolesAuthorizationFilter } from '../../web/filters/roles.js'
import { Hsts, SslFilter } from '../../web/filters/ssl.js'
import { UserFilter } from '../../web/filters/user.js'
import { ViaFilter } from '../../web/filters/via.js'
import { FilterChainResolver, ShiroFilter } from '../../web/site.js'
import { isAbsolute } from '../../web/urls.js'
import { because, type ClassEntry, classEntry } from '../class-entry.js'
import { instanceOf } from './core.js'

/** The filters that exist before `[main]` runs. */
export const DEFAULT_FILTERS = {
  anon: AnonymousFilter,
  authc: FormAuthenticationFilter,
  authcBasic: BasicHttpAuthenticationFilter,
  authcBearer: BearerHttpAuthenticationFilter,
  logout: LogoutFilter,
  user: UserFilter,
  roles: RolesAuthorizationFilter,
  perms: PermissionsAuthorizationFilter,
  rest: HttpMethodPermissionFilter,
  ssl: SslFilter,
  port: PortFilter,
  ip: IpFilter,
  noSessionCreation: NoSessionCreationFilter,
  noAccess: NoAccessFilter,
  invalidRequest: InvalidRequestFilter,
  anyRole: AnyRoleFilter,
  anyPerm: AnyPermissionFilter,
  noCsrf: NoCsrfFilter,
  csrf: CsrfFilter,
}

const PORT = { atLeast: 1, atMost: 65_535 }

export const filterClasses: readonly ClassEntry[] = [
  ...[...Object.values(DEFAULT_FILTERS), PassThruAuthenticationFilter, ViaFilter].map((type) => ({
    names: [type.name],
    type,
    ignored: { name: 'a filter goes by its name in [main]' },
  })),
  ...[MfaFilter, RecentLoginFilter].map((type) => ({ names: [type.name], type })),
  { names: [], type: AuthorizationFilter, properties: { loginUrl: 'text', unauthorizedUrl: 'text' } },
  { names: [], type: AuthenticationFilter, properties: { loginUrl: 'text', successUrl: 'text' } },
  classEntry({
    names: [],
    type: FormAuthenticationFilter,
    properties: {
      loginProcessingUrl: 'text',
      failureUrl: 'text',
      mailer: { kind: 'a mail transport', methods: ['sendMail'], nullable: true },
      mailFrom: 'text',
      maxMailsPerRecipient: { atLeast: 1, atMost: 1000 },
      maxMailsPerClient: { atLeast: 1, atMost: 10_000 },
      signUpRealm: { kind: 'a realm', methods: ['getAuthenticationInfo'], nullable: true },
    },
    review({ loginProcessingUrl }) {
      if (loginProcessingUrl && isAbsolute(loginProcessingUrl))
        throw new Error('loginProcessingUrl is a path below the mount, like /login/password.')
      return []
    },
  }),
  classEntry({
    names: ['PageSettings'],
    type: PageSettings,
    properties: { title: 'text', stylesheet: 'text', messages: 'map' },
    review({ language, stylesheet }) {
      if (!/^[a-z]{2,3}(?:-[a-z\d]{1,8})*$/i.test(language)) throw new Error('language is a tag, like de or pt-BR.')
      // Its host goes into a header.
      if (stylesheet && /:|^\/\//.test(stylesheet) && !/^(?:https?:)?\/\/[a-z\d.-]+(?::\d+)?\//i.test(stylesheet))
        throw new Error('stylesheet is a path, like /site.css, or an https URL.')
      return []
    },
  }),
  { names: [], type: NoAccessFilter, properties: { loginUrl: 'text' } },
  { names: [], type: LogoutFilter, properties: { redirectUrl: 'text' } },
  {
    names: [],
    type: BasicHttpAuthenticationFilter,
    properties: { successCacheMillis: { atLeast: 0, atMost: 3_600_000 } },
  },
  { names: [], type: PortFilter, properties: { port: PORT } },
  { names: [], type: SslFilter, properties: { port: PORT, hsts: instanceOf(Hsts, "an ssl filter's hsts") } },
  { names: ['SslFilter$HSTS'], type: Hsts, properties: { maxAge: { atLeast: 0 } } },
  { names: [], type: IpFilter, refused: { ipSource: 'set authorizedIps and deniedIps' } },
  classEntry({
    names: [],
    type: InvalidRequestFilter,
    properties: { loginUrl: 'text', blockPathTraversal: { oneOf: ['STRICT', 'NORMAL', 'NO_BLOCK'] } },
    review({ blockBackslash, blockTraversal, blockRewriteTraversal, blockPathTraversal }) {
      if (blockBackslash && blockTraversal && blockRewriteTraversal && blockPathTraversal !== 'NO_BLOCK') return []
      return [
        {
          code: 'no-effect',
          message: 'a backslash or a dot segment in a path is refused whatever invalidRequest says.',
        },
      ]
    },
  }),
  classEntry({
    names: ['PathMatchingFilterChainResolver'],
    type: FilterChainResolver,
    refused: because(
      'patterns are always Ant patterns, and chains come from [urls]',
      'pathMatcher',
      'filterChainManager',
    ),
    review({ caseInsensitive }) {
      const message =
        "caseInsensitive = false has no effect: Express's routers ignore case, so a path must pass both ways."
      return caseInsensitive ? [] : [{ code: 'no-effect', message }]
    },
  }),
  {
    names: ['ShiroFilterConfiguration'],
    type: ShiroFilter,
    ignored: {
      filterOncePerRequest: 'the rules are checked wherever the middleware is mounted',
      staticSecurityManagerEnabled: 'there is no global SecurityManager. Use getEnvironment(req)',
    },
    harmless: { staticSecurityManagerEnabled: 'false' },
  },
]
