// The same Commander, with types that infer a command's arguments and options. Nothing more is loaded.

declare module 'commander' {
  export * from '@commander-js/extra-typings';
}
