import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

/**
 * In Node's sandbox each use of a global name calls out to native code, which a constant does not. `Date` and `Error`
 * are left out, because they are replaced after this line has run.
 */
const CONSTANTS =
  'const { Array, JSON, Map, Math, Number, Object, Promise, Reflect, Set, String, Symbol } = globalThis;';

/** Bundles workflows, with their modules loaded once for a worker. So none of those may keep state of its own. */
export async function bundleWorkflows({ workflowsPath, failureConverterPath }) {
  const { code } = await bundleWorkflowCode({
    workflowsPath,
    failureConverterPath,
    preloadModules: [workflowsPath, failureConverterPath].filter(Boolean),
    logger: new DefaultLogger('WARN'),
    webpackConfigHook: (config) => ({
      ...config,
      // The sources would be half of the bundle, which each worker reads several times as it starts.
      devtool: 'inline-nosources-source-map',
      // Zod would double what is left, and only user code has schemas.
      resolve: { ...config.resolve, restrictions: [/^(?!.*node_modules[\\/]zod[\\/])/] },
      // The source map would name the folder that the package was built in.
      output: { ...config.output, devtoolModuleFilenameTemplate: 'perdure/[resource-path]' },
    }),
  });
  // The SDK wants its own note on the first line, and the source map wants no line added.
  return code.replace('\n', `\n${CONSTANTS}`);
}
