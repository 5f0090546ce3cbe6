// MathJax's settings. Its menu and its loaders would ask for files that the book does not carry,
// and "noerrors" and "noundefined" would hide a mistake from the tests.
window.MathJax = {
  tex: { packages: { "[-]": ["autoload", "require", "noerrors", "noundefined"] } },
  options: {
    enableMenu: false,
    ignoreHtmlClass: "bd-container",
    processHtmlClass: "math",
  },
};
