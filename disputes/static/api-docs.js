// Swagger UI puts a link inside each operation's button, which a screen reader cannot reach. The button does its work.
const usualPreset = SwaggerUIBundle.presets.apis;
const withoutInnerLinks = ({ React }) => ({
  components: { DeepLink: ({ text }) => React.createElement("span", { className: "nostyle" }, text) },
});
SwaggerUIBundle.presets.apis = () => [usualPreset, withoutInnerLinks];
