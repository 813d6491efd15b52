import { lazyModule } from '../../../plugin/index.js'

export const loadJose = lazyModule('jose', "a provider's realm", () => import('jose'))
const loadClient = lazyModule('openid-client', "a provider's realm", () => import('openid-client'))

/** They share modules, and Jest fails two such imports that overlap. */
export const loadOpenidClient = () => loadJose().then(loadClient)
