import { defineConfig } from 'vite';

export default defineConfig({
  base: '/console/',
  // The gateway puts each response's nonce in its place.
  html: { cspNonce: '__CSP_NONCE__' },
  logLevel: 'warn',
  build: {
    outDir: '../../dist/console',
    // scripts/compile.js decides that.
    emptyOutDir: false,
    license: { fileName: 'LICENSES.md' },
    reportCompressedSize: false,
    // The largest is the reference of nginx directives, which loads with the editor.
    chunkSizeWarningLimit: 2000,
    modulePreload: { polyfill: false },
    rollupOptions: {
      // Rollup would open 1,000 files at once, and a container's build may be allowed only 1,024.
      maxParallelFileOps: 100,
      onwarn(warning, warn) {
        // Libraries' "use client" means nothing to an app that only runs in the browser.
        if (warning.code !== 'MODULE_LEVEL_DIRECTIVE') warn(warning);
      },
    },
  },
});
