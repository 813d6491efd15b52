// All that a plug-in needs of web/.
export type { Exchange } from '../exchange.js'
export { type LoginPart, type PlugIn, plugInsOf } from '../plugin-host.js'
export { locate } from '../respond.js'
export { savedRequestOf } from '../saved-request.js'
export { belowLogin, publicUrlOf } from '../urls.js'
export { type Answer, leadTo, type Refusal, refusal } from '../verdict.js'
export { answerLoginError, done, finishLogin, goTo, pageOrProblem, queryOf, sendJson, wantsPage } from './answers.js'
export { type Fields, readFields } from './body.js'
export {
  alert,
  button,
  codes,
  field,
  form,
  hidden,
  link,
  linkButton,
  list,
  notice,
  section,
} from './controls.js'
export { type Endpoint, Endpoints } from './endpoints.js'
export { attributes, type Content, type Html, html, trustedHtml } from './html.js'
export { type Page, sendPage } from './layout.js'
export { sendLoginPage } from './login-page.js'
export { defineMessages } from './messages.js'
